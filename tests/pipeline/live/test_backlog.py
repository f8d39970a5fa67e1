from datetime import date

from kurain_core.pipeline.live.backlog import backlog

TODAY = date(2024, 6, 20)


def test_only_old_files_that_newer_ones_of_their_series_follow_can_wait():
    daily = [f"2024/06/{day:02}/roof.csv" for day in range(10, 21)]
    monthly = [f"mast_2024{month:02}01.csv" for month in (3, 4, 5, 6)]
    others = ["logger_2020-01-01.csv", "today.csv", "sensor_20249999.csv", "2031/01/01/roof.csv"]
    left = backlog([*daily, *monthly, *others], [], TODAY)
    assert left == {
        "2024/06/10/roof.csv",
        "2024/06/11/roof.csv",
        "2024/06/12/roof.csv",
        "mast_20240301.csv",
        "mast_20240401.csv",
    }


def test_later_updates_do_not_nibble_at_the_backlog():
    waiting = [f"2024-06-{day:02}.csv" for day in range(1, 13)]
    assert backlog(waiting, ["2024-06-20.csv"], TODAY) == set(waiting)


def test_the_time_of_day_in_a_name_makes_no_new_series():
    names = [f"2024-06-{day:02}T{hour:02}00.csv" for day in (1, 2, 20) for hour in (0, 12)]
    assert backlog(names, [], TODAY) == {"2024-06-01T0000.csv", "2024-06-01T1200.csv"}
