"""A scenario written out as a campaign folder, with its truth."""

import gzip
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv as pa_csv
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kurain_core.days import DAY_MINUTES
from kurain_core.errors import KurainError
from kurain_core.simulate.network import Scenario, Sensor, SimulatedChannel, gauges_of, sensors_of
from kurain_core.simulate.observe import GAUGE_INTERVAL_MINUTES, MINUTES, DayWeather, ObservedDay
from kurain_core.simulate.terrestrial import links_of, observe_link

SETTINGS = 'name = "simulated"\n\n[freezing_level]\nsources = ["file"]\n'
FREEZING_LEVEL_MINUTES = np.arange(0, DAY_MINUTES, 360)
SENSOR_COLUMNS = (
    "sensor_id,channel,role,quantity,frequency_ghz,polarization,latitude,longitude,altitude_m,satellite_longitude"
)
ROWS_ONLY = pa_csv.WriteOptions(include_header=False, quoting_style="none")
TRUTH = pa.schema(
    [("time", pa.timestamp("ms", "UTC")), ("sensor_id", pa.string()), ("channel", pa.string())]
    + [(name, pa.float32()) for name in ("rain_mm_h", "attenuation_db", "wet_antenna_db")]
)


@dataclass(frozen=True)
class Dump:
    """One of a day's files of signals, before it is written."""

    suffix: str
    """What follows the time in the file's name."""
    channels: list[str]
    weather: DayWeather
    sensors: Iterator[tuple[str, ObservedDay]]
    """Each sensor's id and day. They are simulated as they are taken."""

    @property
    def header(self) -> bytes:
        """The file's first line."""
        return (",".join(["time", "sensor_id", *self.channels]) + "\n").encode()

    @cached_property
    def _stamps(self) -> pa.Array:
        return pa.array(_stamps(self.weather.time_s))

    def rows(self, sensor_id: str, observed: ObservedDay) -> pa.Table:
        """The rows that one sensor logs."""
        absent = np.full(len(self._stamps), np.nan)
        columns = {"time": self._stamps, "sensor_id": pa.repeat(sensor_id, len(self._stamps))}
        columns |= {name: pa.array(observed.level_db.get(name, absent), from_pandas=True) for name in self.channels}
        return pa.table(columns).filter(observed.logged)


def csv_rows(rows: pa.Table) -> bytes:
    """Rows as the lines of a CSV file, with no header."""
    text = pa.BufferOutputStream()
    pa_csv.write_csv(rows, text, ROWS_ONLY)
    return text.getvalue().to_pybytes()


def write_campaign(folder: Path, scenario: Scenario, on_day: Callable[[date], object] | None = None) -> None:
    """Write every day of the scenario into a new or empty folder, calling `on_day(day)` after each."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise KurainError(folder, "it is not an empty folder", "Name a new folder, or empty this one.")
        write_network(folder, scenario)
        for day in scenario.dates:
            write_day(folder, scenario, day)
            if on_day:
                on_day(day)
    except OSError as error:
        raise KurainError(folder, f"cannot write ({error.strerror})", "Name a writable folder with room.") from error


def write_day(folder: Path, scenario: Scenario, day: date) -> None:
    """Add any one day to a campaign that `write_campaign` made from the same scenario."""
    weather = DayWeather(scenario, day)
    _write_signals(folder, weather)
    if scenario.gauges:
        _write_gauge_readings(folder / "gauges" / f"{day}.csv", weather)
    if scenario.sensors:
        add_freezing_levels(folder / "freezing_level.csv", weather)


def _write_gauge_readings(path: Path, weather: DayWeather) -> None:
    end_minutes = np.arange(GAUGE_INTERVAL_MINUTES, DAY_MINUTES + 1, GAUGE_INTERVAL_MINUTES)
    ends = _stamps(weather.midnight_s + 60 * end_minutes)
    rows = [
        (end, gauge_id, rain_mm)
        for gauge_id, place in gauges_of(weather.scenario).items()
        for end, rain_mm in zip(ends, weather.gauge_mm(gauge_id, place), strict=True)
    ]
    _write_csv(path, "time,gauge_id,rain_mm", rows)


def add_freezing_levels(path: Path, weather: DayWeather) -> None:
    """Merge a day's freezing levels into the campaign's file, which stays in time order."""
    levels = dict(line.split(",") for line in path.read_text().splitlines()[1:])
    heights_m = np.interp(FREEZING_LEVEL_MINUTES, MINUTES, weather.stated_freezing_level_m)
    for stamp, height_m in zip(_stamps(weather.midnight_s + 60 * FREEZING_LEVEL_MINUTES), heights_m, strict=True):
        levels[stamp] = f"{height_m:.0f}"
    _write_csv(path, "time,freezing_level_m", sorted(levels.items()))


def _stamps(time_s: NDArray[np.int64]) -> list[str]:
    """Unix seconds as ISO 8601 text in UTC."""
    return np.datetime_as_string(time_s.astype("datetime64[s]"), timezone="UTC").tolist()


def _write_csv(path: Path, header: str, rows: list) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def write_network(folder: Path, scenario: Scenario) -> None:
    """Write the files that describe the campaign, and that hold no day's data yet."""
    (folder / "signals").mkdir(parents=True)
    (folder / "campaign.toml").write_text(SETTINGS)
    if scenario.sensors:
        _write_csv(folder / "freezing_level.csv", "time,freezing_level_m", [])
    _write_sensor_list(folder / "sensors.csv", scenario)
    if scenario.truth:
        _write_true_channels(folder / "truth" / "channels.csv", scenario)
    if gauges := gauges_of(scenario):
        interval = f"{GAUGE_INTERVAL_MINUTES}min"
        rows = [(gauge_id, place.latitude, place.longitude, interval) for gauge_id, place in gauges.items()]
        _write_csv(folder / "gauges.csv", "gauge_id,latitude,longitude,interval", rows)


def _offset_text(dish: Sensor, channel: SimulatedChannel) -> str:
    """A channel's true ΔG in dB, or nothing if it has none."""
    offset_db = dish.gain_offset_db(channel)
    return "" if offset_db is None else str(round(offset_db, 4))


def _write_sensor_list(path: Path, scenario: Scenario) -> None:
    """Write sensors.csv. Dishes and terrestrial links leave each other's columns empty."""
    header = SENSOR_COLUMNS
    if scenario.measured_offsets:
        header += ",gain_offset_db"
    rows: list[tuple[object, ...]] = []
    for dish in sensors_of(scenario):
        site = (dish.place.latitude, dish.place.longitude, dish.altitude_m, dish.satellite_longitude)
        for channel in dish.channels:
            band = (channel.frequency_ghz, channel.polarization)
            offset = [_offset_text(dish, channel)] if scenario.measured_offsets else []
            rows.append((dish.sensor_id, channel.name, channel.role, channel.quantity, *band, *site, *offset))
    if scenario.terrestrial:
        header += ",far_latitude,far_longitude"
        rows = [(*row, "", "") for row in rows]
    for link in links_of(scenario):
        dishes_only = [""] * (3 if scenario.measured_offsets else 2)
        ends = (link.near.latitude, link.near.longitude, *dishes_only, link.far.latitude, link.far.longitude)
        for sublink in link.sublinks:
            band = (sublink.frequency_ghz, sublink.polarization)
            rows.append((link.sensor_id, sublink.name, "signal", "power", *band, *ends))
    _write_csv(path, header, rows)


def _write_true_channels(path: Path, scenario: Scenario) -> None:
    """Write each signal channel's kind and true gain offset."""
    rows: list[tuple[object, ...]] = []
    for dish in sensors_of(scenario):
        for channel in dish.channels:
            if channel.role == "signal":
                rows.append((dish.sensor_id, channel.name, dish.kind, _offset_text(dish, channel)))
    for link in links_of(scenario):
        rows += [(link.sensor_id, sublink.name, "terrestrial", "") for sublink in link.sublinks]
    _write_csv(path, "sensor_id,channel,kind,gain_offset_db", rows)


def dumps_of(weather: DayWeather) -> Iterator[Dump]:
    """A day's dumps: one of the dishes and one of the terrestrial links, if there are any."""
    if dishes := sensors_of(weather.scenario):
        names = list(dict.fromkeys(channel.name for dish in dishes for channel in dish.channels))
        yield Dump("", names, weather, ((dish.sensor_id, weather.observe(dish)) for dish in dishes))
    if links := links_of(weather.scenario):
        names = [sublink.name + suffix for sublink in links[0].sublinks for suffix in ("", "_tsl")]
        yield Dump("-links", names, weather, ((link.sensor_id, observe_link(weather, link)) for link in links))


def _write_signals(folder: Path, weather: DayWeather) -> None:
    """Stream the dumps and the truth a sensor at a time, so that a large network at 1 s still fits in memory."""
    with ExitStack() as files:
        truth = None
        if weather.scenario.truth:
            path = folder / "truth" / f"{weather.day}.parquet"
            truth = files.enter_context(
                pq.ParquetWriter(path, TRUTH, compression="zstd", use_dictionary=TRUTH.names[1:3])
            )
        for dump in dumps_of(weather):
            _write_dump(folder / "signals" / f"{weather.day}{dump.suffix}.csv.gz", dump, truth)


def _write_dump(path: Path, dump: Dump, truth: pq.ParquetWriter | None) -> None:
    """Write one day's dump, and add each sensor's rows to `truth`."""
    # With no time in the gzip header, the same day is the same bytes.
    with gzip.GzipFile(path, "wb", 1, mtime=0) as file:
        file.write(dump.header)
        for sensor_id, observed in dump.sensors:
            file.write(csv_rows(dump.rows(sensor_id, observed)))
            if truth:
                truth.write_table(_truth_table(sensor_id, observed))


def _truth_table(sensor_id: str, observed: ObservedDay) -> pa.Table:
    """A sensor's true rain and losses, with a row for each stamp and signal channel."""
    size = observed.time_s.size
    tables = []
    for channel, attenuation_db in observed.attenuation_db.items():
        keys = [observed.time_s * 1000, pa.repeat(sensor_id, size), pa.repeat(channel, size)]
        values = [column.astype(np.float32) for column in (observed.rain_mm_h, attenuation_db, observed.wet_antenna_db)]
        tables.append(pa.table(keys + values, schema=TRUTH))
    return pa.concat_tables(tables)
