from kurain_core.pipeline.workspace.archive.archive import is_wanted
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.store.locations import open_objects


def test_a_withdrawn_file_is_wanted_again_only_once_it_is_rewritten(tmp_path):
    source = open_objects(tmp_path / "source")
    raw = RawFiles(open_objects(tmp_path / "store"), "signals")
    for place in (source, raw):
        place.put("june/a.csv", b"wrong")
    assert list(raw.versions()) == ["june/a.csv"]

    raw.keep_forgotten("june/a.csv", raw.get("june/a.csv"))
    raw.delete("june/a.csv")
    assert not raw.versions()
    assert not is_wanted("june/a.csv", source, raw.forgotten())

    source.put("june/a.csv", b"mended")
    assert is_wanted("june/a.csv", source, raw.forgotten())
