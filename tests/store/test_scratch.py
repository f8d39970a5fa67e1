"""What killed runs leave half written in a folder."""

import fcntl

from kurain_core.store.folder import SCRATCH, THIS_HOST, FolderObjects


def test_a_dead_writers_file_goes_at_once_and_a_live_ones_stays(tmp_path):
    (tmp_path / SCRATCH).mkdir()
    dead, live, foreign = (tmp_path / SCRATCH / name for name in (f"{THIS_HOST}a", f"{THIS_HOST}b", "elsewhere-c"))
    for path in (dead, live, foreign):
        path.write_text("half")
    with live.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        FolderObjects(tmp_path).put("key", b"whole")
    assert set((tmp_path / SCRATCH).iterdir()) == {live, foreign}
