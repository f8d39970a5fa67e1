"""Files that grow while they are pulled."""

import gzip
import shutil
import time
from datetime import date

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from kurain_core.pipeline.run import pull
from kurain_core.pipeline.workspace.archive import appended, file_text
from kurain_core.pipeline.workspace.archive.reader import Reader
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.last_line import LastLine, judge_last_line
from kurain_core.readers.merge import merge
from tests.support.campaigns import make_campaign

DAY = date(2024, 6, 1)
HEADER = "time,sensor_id,a,b\n"
GAUGE_HEADER = "time,gauge_id,rain_mm\n"


def stamp(minute):
    return f"2024-06-{1 + minute // 1440:02d}T{minute // 60 % 24:02d}:{minute % 60:02d}:00Z"


def level_db(minute):
    return -(400 + minute % 97) / 10


def lines(minutes, row="{time},roof,{a},{b}\n"):
    return "".join(row.format(time=stamp(each), a=level_db(each), b=level_db(each + 9)) for each in minutes)


def append(path, data):
    path.parent.mkdir(exist_ok=True)
    with path.open("ab") as file:
        file.write(data.encode() if isinstance(data, str) else data)


def pulled(folder, store=None):
    work = Workspace(folder, store)
    assert not pull(work)
    return work


def values(archive):
    merged = merge([table for day in archive.days() for table in archive.read_day(day)])
    return {each.measurement: [round(value, 3) for value in each.values.tolist()] for each in merged}


def faults(archive):
    return [
        each for entry in archive.entries().values() if (each := entry.problem + entry.warning + entry.refused_rewrite)
    ]


def expected(count):
    return {"a": [level_db(each) for each in range(count)], "b": [level_db(each + 9) for each in range(count)]}


@pytest.fixture
def later(monkeypatch):
    """Puts the clock forward by two hours."""
    now_s = time.time()
    return lambda: monkeypatch.setattr(time, "time", lambda: now_s + 7200)


@pytest.fixture
def whole_reads(monkeypatch):
    """Treats even small files as worth reading in part, and lists the files that were read whole."""
    monkeypatch.setattr(file_text, "LEAST_EXTENDED_BYTES", 1000)
    monkeypatch.setattr(appended, "SAMPLE_BYTES", 400)
    names = []
    scan = Reader.scan
    monkeypatch.setattr(Reader, "scan", lambda self, name, *rest: names.append(name) or scan(self, name, *rest))
    return names


@seed(1)
@settings(max_examples=60, deadline=None)
@given(st.integers(0, 40), st.sampled_from([",", ";", "\t", " "]), st.sampled_from(["utf-8", "utf-16"]), st.data())
def test_no_part_of_a_row_counts_as_whole(rows, mark, encoding, data):
    above = (HEADER + lines(range(rows))).replace(",", mark)
    row = lines([rows]).replace(",", mark).rstrip()
    part = row[: data.draw(st.integers(1, len(row) - 1))]
    assert judge_last_line((above + part).encode(encoding), levels=True) in (LastLine.CUT, LastLine.SHORT)
    assert judge_last_line((above + row).encode(encoding), levels=True) is LastLine.WHOLE


@pytest.mark.parametrize("name", ["today.csv", "today.csv.gz"])
def test_a_file_that_comes_a_few_bytes_at_a_time_gives_whole_rows_only(tmp_path, name):
    folder = make_campaign(tmp_path)
    text = (HEADER + lines(range(3))).encode()
    for start in range(0, len(text), 7):
        part = text[start : start + 7]
        append(folder / "signals" / name, gzip.compress(part) if name.endswith(".gz") else part)
        archive = pulled(folder).signals
        rows = text[: start + 8].count(b"\n") - 1
        assert values(archive) == (expected(rows) if rows > 0 else {})
        assert not faults(archive)
    assert not list((folder / "store/raw/unfinished/signals").iterdir())


def test_half_a_gzip_member_costs_nothing(tmp_path):
    path = make_campaign(tmp_path) / "signals/today.csv.gz"
    member = gzip.compress(lines(range(5, 10)).encode())
    append(path, gzip.compress((HEADER + lines(range(5))).encode()) + member[:11])
    archive = pulled(tmp_path).signals
    assert (values(archive), faults(archive)) == (expected(5), [])
    append(path, member[11:])
    assert values(pulled(tmp_path).signals) == expected(10)


def test_half_a_line_stays_unread_when_the_sender_dies_and_the_cache_is_lost(tmp_path, later):
    append(make_campaign(tmp_path) / "signals/today.csv", HEADER + lines(range(5)) + f"{stamp(5)},roof,-40.5,-4")
    pulled(tmp_path)
    later()
    pulled(tmp_path)
    shutil.rmtree(tmp_path / "store/cache")
    (tmp_path / "signals/today.csv").unlink()
    archive = Workspace(tmp_path).signals
    assert (values(archive), faults(archive)) == (expected(5), [])


def test_a_finished_file_with_no_last_line_end_is_read_at_once(tmp_path):
    append(make_campaign(tmp_path) / "signals/today.csv", HEADER + lines(range(5)).rstrip())
    assert values(pulled(tmp_path).signals) == expected(5)


@pytest.mark.parametrize(("rest", "last_mm"), [("2.4\n", 12.4), ("", 1)])
def test_a_reading_that_may_go_on_waits_for_its_end_or_for_quiet(tmp_path, later, rest, last_mm):
    (make_campaign(tmp_path) / "gauges.csv").write_text("gauge_id,latitude,longitude,interval\nyard,43.7,5.7,5min\n")
    path = tmp_path / "gauges/today.csv"
    append(path, f"{GAUGE_HEADER}{stamp(5)},yard,0\n")
    pulled(tmp_path)
    append(path, f"{stamp(10)},yard,1")
    assert values(pulled(tmp_path).gauges) == {"rain_mm": [0]}
    if rest:
        append(path, rest)
    else:
        path.unlink()
        later()
    assert values(pulled(tmp_path).gauges) == {"rain_mm": [0, last_mm]}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (HEADER, "{time},roof,{a},{b}\n"),
        ("# Station log\n# Levels in dB\ntime;sensor_id;a;b\r\n", "{time};roof;{a};{b}\r\n"),
        ("time,sensor_id,channel,level\n", "{time},roof,a,{a}\n{time},roof,b,{b}\n"),
        (HEADER.strip(), "\n{time},roof,{a},{b}"),
        ("time sensor_id a b\n", "{time} roof {a} {b}\n"),
        ("", '{{"time": "{time}", "sensor_id": "roof", "a": {a}, "b": {b}}}\n'),
    ],
)
def test_only_appended_rows_are_parsed_whatever_the_layout(tmp_path, whole_reads, header, row):
    path = make_campaign(tmp_path) / "signals/today.csv"
    append(path, header)
    # The last piece holds a late row, and crosses midnight.
    for minutes in (range(1390), range(1390, 1400), range(1401, 1420), [1400, *range(1420, 1450)]):
        append(path, lines(minutes, row))
        found = values(pulled(tmp_path).signals)
    assert found == expected(1450)
    assert len(whole_reads) == 2


def test_rows_below_a_further_header_keep_their_columns(tmp_path, whole_reads):
    path = make_campaign(tmp_path) / "signals/today.csv"
    swapped = "{time},roof,{b},{a}\n"
    pieces = [HEADER + lines(range(50)), lines(range(50, 60)), "time,sensor_id,b,a\n" + lines(range(60, 99), swapped)]
    for piece in [*pieces, lines(range(99, 110), swapped)]:
        append(path, piece)
        found = values(pulled(tmp_path).signals)
    assert found == expected(110)


def test_a_bad_row_is_reported_with_its_own_line(tmp_path, whole_reads):
    path = make_campaign(tmp_path) / "signals/today.csv"
    for piece in (HEADER + lines(range(50)), lines(range(50, 60)), "noon,roof,-40.0,-40.0\n", lines(range(60, 70))):
        append(path, piece)
        archive = pulled(tmp_path).signals
    assert values(archive) == expected(70)
    assert "Line 62: " in (tmp_path / "store" / archive.bad_rows_key("today.csv")).read_text()


def test_a_growing_file_that_is_rewritten_or_truncated_is_read_anew(tmp_path, whole_reads):
    path = make_campaign(tmp_path) / "signals/today.csv"
    for piece in (HEADER + lines(range(50)), lines(range(50, 90))):
        append(path, piece)
        pulled(tmp_path)
    path.write_text(HEADER + lines(range(99)).replace("-44.0,", "-50.0,"))
    assert values(pulled(tmp_path).signals)["a"][40] == -50
    path.write_text(HEADER + lines(range(3)))
    assert values(pulled(tmp_path).signals) == expected(3)


def test_a_file_that_has_stopped_growing_leaves_no_cache_and_redoes_nothing(tmp_path, whole_reads, later):
    path = make_campaign(tmp_path) / "signals/today.csv"
    for piece in (HEADER + lines(range(50)), lines(range(50, 60)), lines(range(60, 70))):
        append(path, piece)
        digests = pulled(tmp_path).signals.digests([DAY])
    later()
    work = pulled(tmp_path)
    assert work.signals.digests([DAY]) == digests == pulled(tmp_path, tmp_path / "at once").signals.digests([DAY])
    assert not work.objects.versions("cache/signals/")


def test_each_small_file_of_a_day_is_parsed_about_once(tmp_path, whole_reads):
    make_campaign(tmp_path)
    for minute in range(25):
        append(tmp_path / f"signals/{minute:02d}.csv", HEADER + lines([minute]))
        work = pulled(tmp_path)
        assert values(work.signals) == expected(minute + 1)
    assert whole_reads.count("03.csv") == 1
    assert len(work.objects.versions("cache/signals/")) < 16
