"""`python -m benchmarks.receivers [DATA] [WORD...]`: how much of the true fade `dual` finds on rough receivers.

DATA holds `data/satellite/`, for the radar's rain. Words pick the columns whose names hold them.
"""

import sys
import tempfile
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from kurain_core.days import DAY_MINUTES, Span
from kurain_core.learn.records import RADAR, RADAR_STEP_MINUTES
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate.network import Scenario, Sensor, sensors_of
from kurain_core.simulate.observe import MINUTES, PATH_FRACTIONS, DayWeather
from kurain_core.simulate.receivers import RECEIVERS

DAYS = 50
SEED = 1301
# The radar's wettest weeks, and paths far apart in its list.
RADAR_START = "2022-10-30"
RADAR_PATHS = (11, 83, 170)
HEADER = "sensor_id,channel,role,quantity,frequency_ghz,polarization,latitude,longitude,altitude_m,satellite_longitude"
# Dishes stand this far apart, so that none can lean on another.
APART_DEG = 0.2


class RadarDay(DayWeather):
    """A day on which each dish has the radar's rain of one real path."""

    def __init__(self, scenario: Scenario, day: date, rain_mm_h: np.ndarray) -> None:
        super().__init__(scenario, day)
        self._minutes = (day - scenario.start).days * DAY_MINUTES + MINUTES
        self._radar_mm_h = rain_mm_h

    def _rain_along(self, sensor: Sensor) -> np.ndarray:
        index = int(sensor.sensor_id.removeprefix("dish")) - 1
        path_mm_h = self._radar_mm_h[index // len(RECEIVERS)]
        rain_mm_h = np.interp(self._minutes, np.arange(len(path_mm_h)) * RADAR_STEP_MINUTES, path_mm_h)
        return np.tile(rain_mm_h, (len(PATH_FRACTIONS), 1))


def _radar_mm_h(data: Path) -> np.ndarray:
    with xr.open_dataset(data / "data" / RADAR) as radar:
        depth_mm = radar.rainfall_amount.sel(time=slice(RADAR_START, None)).isel(sml_id=list(RADAR_PATHS))
        return np.nan_to_num(depth_mm.transpose("sml_id", "time").values) * 60 / RADAR_STEP_MINUTES


def write_dual_campaign(
    folder: Path, scenario: Scenario, day_of: Callable[[Scenario, date], DayWeather]
) -> pd.DataFrame:
    """A campaign of each dish's horizontal pair, with the operator's ΔG. Returns the truth."""
    sensors = sensors_of(scenario)
    listed = [f"{HEADER},gain_offset_db"]
    for place, sensor in enumerate(sensors):
        site = f"{sensor.place.latitude + APART_DEG * place},{sensor.place.longitude},50,{sensor.satellite_longitude}"
        for channel in sensor.channels[:2]:
            kind = f"{channel.role},power,{channel.frequency_ghz},H"
            listed.append(f"{sensor.sensor_id},{channel.name},{kind},{site},{sensor.gain_offset_db(channel) or ''}")
    (folder / "signals").mkdir(parents=True)
    (folder / "sensors.csv").write_text("\n".join(listed))
    (folder / "campaign.toml").write_text("freezing_level.sources = ['climatology']")
    truths = []
    for day in scenario.dates:
        weather = day_of(scenario, day)
        rows = []
        for sensor in sensors:
            seen = weather.observe(sensor)
            columns = {"time": pd.to_datetime(seen.time_s, unit="s", utc=True), "sensor_id": sensor.sensor_id}
            levels = {name: seen.level_db[name] for name in ("sig_h", "rad_h")}
            true_db = seen.attenuation_db["sig_h"] + seen.wet_antenna_db
            rows.append(pd.DataFrame(columns | levels | {"true_db": true_db, "true_mm_h": seen.rain_mm_h})[seen.logged])
        truths.append(pd.concat(rows))
        truths[-1][["time", "sensor_id", "sig_h", "rad_h"]].to_parquet(folder / "signals" / f"{day}.parquet")
    return pd.concat(truths)


def scores(
    folder: Path, scenario: Scenario, day_of: Callable[[Scenario, date], DayWeather] = DayWeather
) -> pd.DataFrame:
    """For each receiver: the share of the true fade found, that found in dry weather, and the share of time known."""
    truth = write_dual_campaign(folder, scenario, day_of)
    work = Workspace(folder)
    run(work, Span())
    columns = ["time", "sensor_id", "best", "attenuation_db", "wet_antenna_db"]
    rain = pd.concat(work.results.read("retrieve", day, columns).to_pandas() for day in scenario.dates)
    rain = rain[rain.best].astype({"sensor_id": str}).merge(truth)
    names = dict(
        zip((each.sensor_id for each in sensors_of(scenario)), scenario.receivers * scenario.sensors, strict=False)
    )
    found_db = rain.attenuation_db + rain.wet_antenna_db
    # No method can see a deeper fade than the least transmissivity allows.
    true_db = rain.true_db.clip(upper=-10 * np.log10(work.settings.retrieval.min_transmissivity))
    is_dry = rain.true_mm_h == 0
    parts = pd.DataFrame({"true": true_db, "found": found_db.where(true_db > 0, 0), "dry": found_db.where(is_dry, 0)})
    sums = parts.groupby(rain.sensor_id.map(names), sort=False).sum()
    coverage = found_db.notna().groupby(rain.sensor_id.map(names)).mean()
    return pd.DataFrame({"found": sums.found / sums.true, "dry": sums.dry / sums.true, "coverage": coverage})


def main(data: Path, words: list[str]) -> None:
    if not (data / "data" / RADAR).exists():
        sys.exit(f"There is no {data / 'data' / RADAR}. Name the folder that holds data/: make accuracy DATA=...")
    radar_mm_h = _radar_mm_h(data)
    weathers: dict[str, tuple[str, Callable[[Scenario, date], DayWeather]]] = {
        "French radar": ("temperate", lambda scenario, day: RadarDay(scenario, day, radar_mm_h)),
        "Temperate": ("temperate", DayWeather),
        "Tropical": ("tropical", DayWeather),
    }
    weathers = {name: each for name, each in weathers.items() if not words or any(word in name for word in words)}
    tables = []
    for climate, day_of in weathers.values():
        sensors = len(RECEIVERS) * len(RADAR_PATHS)
        scenario = Scenario(
            SEED, days=DAYS, sensors=sensors, step_s=60, climate=climate, kinds=("dual",), receivers=tuple(RECEIVERS)
        )
        with tempfile.TemporaryDirectory() as scratch:
            tables.append(scores(Path(scratch), scenario, day_of))
    headings = (f"{name}: found | In dry weather | Coverage" for name in weathers)
    print(f"| Receiver | {' | '.join(headings)} |\n" + "|---" * (1 + 3 * len(tables)) + "|")
    for name in RECEIVERS:
        cells = (f"{each.found[name]:.2f} | {each.dry[name]:.1%} | {each.coverage[name]:.3f}" for each in tables)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared").resolve(), sys.argv[2:])
