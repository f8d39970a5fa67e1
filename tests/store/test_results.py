import json
from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kurain_core.errors import KurainError
from kurain_core.store.fingerprint import digest_of_table
from kurain_core.store.locations import open_objects
from kurain_core.store.results import Results, Stamp, SupersededError

DAY, NEXT = date(2024, 6, 1), date(2024, 6, 2)


def opened(folder):
    return Results(open_objects(folder))


def write(results, day, value):
    results.write("t", day, [pa.table({"x": [value]})], Stamp({"input": str(value)}, str(value), {}))
    results.save_index()


def test_any_parquet_tool_reads_a_result_and_its_stamp(tmp_path):
    write(opened(tmp_path), DAY, 7)
    assert pq.read_table(tmp_path / "t").to_pylist() == [{"x": 7, "day": "2024-06-01"}]
    note = json.loads(pq.read_metadata(tmp_path / "t/day=2024-06-01/data.parquet").metadata[b"kurain"])
    assert (note["format"], note["inputs"]) == (1, {"input": "7"})
    assert note["fingerprint"]


@pytest.mark.parametrize("keep", [0, 3, 100, -1])
def test_an_object_cut_short_counts_as_absent(tmp_path, keep):
    write(opened(tmp_path), DAY, 7)
    path = tmp_path / "t/day=2024-06-01/data.parquet"
    path.write_bytes(path.read_bytes()[:keep])
    assert opened(tmp_path).stamps("t") == {}


def test_reading_what_another_run_replaced_is_refused(tmp_path):
    ours = opened(tmp_path)
    write(opened(tmp_path), DAY, 1)
    assert ours.digest("t", DAY) == "1"
    write(opened(tmp_path), DAY, 2)
    with pytest.raises(SupersededError):
        ours.read("t", DAY)
    ours.refresh()
    assert ours.read("t", DAY)["x"].to_pylist() == [2]


def test_history_follows_new_changed_and_removed_days(tmp_path):
    results = opened(tmp_path)
    write(results, NEXT, 2)
    assert results.history("t")["x"].to_pylist() == [2]
    write(results, DAY, 1)
    write(results, NEXT, 3)
    assert opened(tmp_path).history("t").to_pylist() == [{"x": 1, "day": DAY}, {"x": 3, "day": NEXT}]
    results.remove("t", DAY)
    assert opened(tmp_path).history("t")["x"].to_pylist() == [3]


def test_a_newer_store_is_refused(tmp_path):
    (tmp_path / "store.json").write_text('{"format": 3}')
    with pytest.raises(KurainError, match=r"store format 3.*Upgrade kurain"):
        opened(tmp_path)


@given(st.lists(st.tuples(st.none() | st.text(max_size=3), st.none() | st.integers(0, 9)), min_size=2), st.data())
def test_a_digest_follows_the_values_and_not_the_chunks(rows, data):
    def table(some):
        return pa.table(
            [[row[0] for row in some], [row[1] for row in some]], pa.schema({"s": pa.string(), "n": pa.int8()})
        )

    cut, whole = data.draw(st.integers(1, len(rows) - 1)), table(rows)
    assert digest_of_table(pa.concat_tables([table(rows[:cut]), table(rows[cut:])])) == digest_of_table(whole)
    assert digest_of_table(whole.slice(cut)) == digest_of_table(table(rows[cut:])) != digest_of_table(whole)


def test_a_store_that_a_later_format_has_written_to_is_refused(tmp_path, monkeypatch):
    write(opened(tmp_path), DAY, 7)
    with monkeypatch.context() as later:
        later.setattr("kurain_core.store.results.FORMAT_VERSION", 3)
        write(opened(tmp_path), NEXT, 8)
    with pytest.raises(KurainError, match="store format 3"):
        opened(tmp_path)


def test_only_a_tables_last_days_are_held_in_memory(tmp_path):
    results, days = opened(tmp_path), [date(2024, 6, number) for number in range(1, 10)]
    for day in days:
        results.write("t", day, pa.table({"x": [day.day]}), Stamp({}, str(day), {}))
        results.objects.delete(f"t/day={day}/data.parquet")
    assert [results.read("t", day)["x"][0].as_py() for day in days[1:]] == list(range(2, 10))
    with pytest.raises(SupersededError):
        results.read("t", days[0])
