"""`python -m benchmarks.edge [DATA] [WORD...]`: the newest ten minutes of a record, against their final answer.

The record is cut every half hour. A day's 48 cuts share one run, as copies of the network that stand too far apart to
see each other. Each copy has all the days before. DATA holds `campaigns/` and `data/`. Words pick the records.
"""

import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.receivers import write_dual_campaign
from kurain_core.days import DAY_MINUTES, ONE_DAY, Span
from kurain_core.learn.records import LINKS, german_level_db
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.observe import DayWeather

CUTS_MINUTES = tuple(range(30, DAY_MINUTES + 1, 30))
NEWEST_MINUTES = 10
APART_DEG = 1.0
WET_MM_H = 0.1
GERMAN_LINKS = 16
DUAL = Scenario(1709, days=12, sensors=3, step_s=60, kinds=("dual",), receivers=("clean", "swinging", "rough"))
SERIES_MINUTE = ["sensor_id", "channel", "time"]


@dataclass(frozen=True)
class Record:
    """A campaign in memory. `signals` has the columns `time` and `sensor_id`, and one for each channel."""

    sensors: pd.DataFrame
    signals: pd.DataFrame


def read_campaign(folder: Path) -> Record:
    """A campaign whose dumps are CSV or Parquet tables."""
    files = sorted((folder / "signals").iterdir())
    signals = pd.concat(pd.read_parquet(file) if file.suffix == ".parquet" else pd.read_csv(file) for file in files)
    signals["time"] = pd.to_datetime(signals.time, utc=True)
    return Record(pd.read_csv(folder / "sensors.csv"), signals)


def _german(data: Path, _: Path) -> Record:
    """The links nearest to the middle of the network, among those that no model was trained on."""
    with xr.open_dataset(data / "data" / LINKS) as every:
        links = every.isel(cml_id=every.cml_id.astype(int).values % 2 == 1)
        north, east = (links[name] - links[name].median() for name in ("site_a_latitude", "site_a_longitude"))
        links = links.isel(cml_id=np.hypot(north, east / 2).values.argsort()[:GERMAN_LINKS]).load()
    listed = links.drop_dims("time").to_dataframe().reset_index()
    sensors = pd.DataFrame(
        {
            "sensor_id": "link" + listed.cml_id,
            "channel": listed.channel_id,
            "role": "signal",
            "quantity": "power",
            "frequency_ghz": listed.frequency / 1e9,
            "polarization": listed.polarization,
            "latitude": listed.site_a_latitude,
            "longitude": listed.site_a_longitude,
            "far_latitude": listed.site_b_latitude,
            "far_longitude": listed.site_b_longitude,
            "length_km": listed.length,
        }
    )
    levels = german_level_db(links).to_series().unstack("channel_id").reset_index()
    signals = levels.assign(time=levels.time.dt.tz_localize("UTC"), sensor_id="link" + levels.pop("cml_id"))
    return Record(sensors, signals)


def _dual(climate: str, scratch: Path) -> Record:
    write_dual_campaign(scratch / "dual", replace(DUAL, climate=climate), DayWeather)
    return read_campaign(scratch / "dual")


RECORDS: dict[str, Callable[[Path, Path], Record]] = {
    "Genoa": lambda data, _: read_campaign(data / "campaigns/genoa-2017"),
    "Israel": lambda data, _: read_campaign(data / "campaigns/israel"),
    "German links": _german,
    "Tropical dual": lambda _, scratch: _dual("tropical", scratch),
    "Temperate dual": lambda _, scratch: _dual("temperate", scratch),
}


def _copied_sensors(sensors: pd.DataFrame, cuts: Sequence[int]) -> pd.DataFrame:
    """A copy for each cut, moved east together with its satellite."""
    longitudes = [name for name in sensors if name.endswith("longitude")]
    copies = []
    for cut in cuts:
        moved = {name: sensors[name] + APART_DEG * CUTS_MINUTES.index(cut) for name in longitudes}
        copies.append(sensors.assign(sensor_id=sensors.sensor_id + f"@{cut}", **moved))
    return pd.concat(copies)


def _minute(rows: pd.DataFrame) -> pd.Series:
    """Each row's minute of its day."""
    return rows.time.dt.hour * 60 + rows.time.dt.minute


def _write_day(folder: Path, day: date, signals: pd.DataFrame, cuts: Sequence[int], *, whole: bool) -> None:
    """A day's dump for all the copies: whole, or each up to its cut."""
    copy, row = np.nonzero(whole | (_minute(signals).to_numpy() < np.array(cuts)[:, None]))
    sensor, names = pd.factorize(signals.sensor_id)
    copy_names = [f"{name}@{cut}" for cut in cuts for name in names]
    sensor_id = pd.Categorical.from_codes(copy * len(names) + sensor[row], copy_names)
    signals.iloc[row].assign(sensor_id=sensor_id).to_parquet(folder / "signals" / f"{day}.parquet", index=False)


def _minutes(work: Workspace, day: date) -> pd.DataFrame:
    """The fade and the rain in the minutes before each copy's cut, and in the same minutes of the uncut copy."""
    columns = [*SERIES_MINUTE, "best", "attenuation_db", "wet_antenna_db", "rain_mm_h"]
    rain = work.results.read("retrieve", day, columns).to_pandas()
    rain = rain[rain.best & (_minute(rain) % CUTS_MINUTES[0] >= CUTS_MINUTES[0] - NEWEST_MINUTES)]
    rain = rain.assign(fade_db=rain.attenuation_db + rain.wet_antenna_db, time=rain.time.dt.floor("min"))
    rain = rain.groupby(SERIES_MINUTE, observed=True)[["fade_db", "rain_mm_h"]].mean().reset_index()
    names = rain.sensor_id.astype("category")
    rain["sensor_id"] = names.map(lambda name: name.partition("@")[0]).astype(str)
    rain["cut"] = names.map(lambda name: int(name.partition("@")[2])).astype(int)
    rain["channel"] = rain.channel.astype(str)
    return rain.assign(age_minutes=rain.cut - _minute(rain))


def newest_and_final(record: Record, folder: Path, cuts: Sequence[int] = CUTS_MINUTES) -> pd.DataFrame:
    """Each channel's fade and rain in the minutes before each cut: `_now`, and `_final` when the next day is whole.

    `cuts` must end with the whole day.
    """
    (folder / "signals").mkdir(parents=True)
    (folder / "campaign.toml").write_text("freezing_level.sources = ['climatology']")
    _copied_sensors(record.sensors, cuts).to_csv(folder / "sensors.csv", index=False)
    newest = []
    final = {}
    for day, signals in record.signals.groupby(record.signals.time.dt.date.values):
        _write_day(folder, day, signals, cuts, whole=False)
        work = Workspace(folder)
        run(work, Span(day - ONE_DAY, day))
        minutes = _minutes(work, day)
        newest.append(minutes[minutes.age_minutes.between(1, NEWEST_MINUTES)])
        final[day] = minutes[minutes.cut == DAY_MINUTES]
        if day - ONE_DAY in final:
            final[day - ONE_DAY] = _minutes(work, day - ONE_DAY).query(f"cut == {DAY_MINUTES}")
        _write_day(folder, day, signals, cuts, whole=True)
    finals = pd.concat(final.values()).drop(columns=["cut", "age_minutes"])
    return pd.concat(newest).merge(finals, "right", SERIES_MINUTE, suffixes=("_now", "_final"))


def cells(minutes: pd.DataFrame) -> list[str]:
    """The scores over the minutes whose final answer is known. One that is unknown at first counts as dry."""
    minutes = minutes[minutes.fade_db_final.notna()]
    fade_db = minutes.fade_db_now.fillna(0)
    is_dry = minutes.fade_db_final == 0
    wet = minutes.rain_mm_h_now > WET_MM_H
    return [
        f"{fade_db.sum() / minutes.fade_db_final.sum() - 1:+.1%}",
        f"{np.corrcoef(fade_db > 0, ~is_dry)[0, 1]:.3f}",
        f"{np.corrcoef(wet, minutes.rain_mm_h_final > WET_MM_H)[0, 1]:.3f}",
        f"{wet[is_dry].mean():.2%}",
        f"{minutes.rain_mm_h_now[is_dry].sum() / minutes.rain_mm_h_final.sum():.1%}",
        f"{minutes.fade_db_now.notna().mean():.3f}",
    ]


def main(data: Path, words: list[str]) -> None:
    if not (data / "data" / LINKS).exists():
        sys.exit(f"There is no {data / 'data' / LINKS}. Name the folder that holds data/: make accuracy DATA=...")
    print("| | Bias of the fade | MCC, any fade | MCC, rain | Dry minutes with rain | False rain | Coverage |")
    print("|---" * 7 + "|")
    for name, read in RECORDS.items():
        if words and not any(word in name for word in words):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            minutes = newest_and_final(read(data, Path(scratch)), Path(scratch) / "copies")
        is_odd = minutes.time.dt.day % 2 == 1
        for label, part in ((name, minutes), ("on odd days", minutes[is_odd]), ("on even days", minutes[~is_odd])):
            print(f"| {label} | {' | '.join(cells(part))} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared").resolve(), sys.argv[2:])
