"""`python -m benchmarks.warnings [DAYS]`: the hits, false alarms and delay of rain warnings, on simulated storms.

Each update sees the record only up to its own time, as it would in service.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import count, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.days import DAY_MINUTES
from kurain_core.pipeline.live.rain_warnings.update import update_warnings
from kurain_core.pipeline.live.update import update_now
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.simulate import weather, writer
from kurain_core.simulate.network import KM_PER_DEG, Scenario, sensors_of
from kurain_core.simulate.observe import DayWeather

# By name: the depth in mm, and the minutes.
THRESHOLDS = {
    "10 mm in 10 min": (10, 10),
    "15 mm in 1 h": (15, 60),
    "30 mm in 1 h": (30, 60),
    "40 mm in 6 h": (40, 360),
}
DAYS = 4
FIRST_SEED = 100
LEAST_DAY_MM = 25
UPDATE_MINUTES = 5
# Far from any rain, updates are this far apart, to save time. A window that ends between two is still judged.
DRY_UPDATE_MINUTES = 30
SLACK_MINUTES = 30
NEAR_SHARE = 0.8
AREA_HALF_KM = 2.0
AREA_CENTRES_KM = {"north-east": (2, 2), "north-west": (-2, 2), "south-east": (2, -2), "south-west": (-2, -2)}


@dataclass
class Score:
    """The counts for one threshold and one kind of place."""

    crossings: int = 0
    delays_minutes: list[int] = field(default_factory=list)
    """One for each hit."""
    false_alarms: int = 0
    far_false_alarms: int = 0
    repeats: int = 0

    def add(self, true_mm: np.ndarray, depth_mm: float, warned: list[range]) -> None:
        """Score one place's day. `true_mm` is the window that ends at each minute, and `warned` each time in force."""
        above = np.flatnonzero(true_mm >= depth_mm)
        crossings = np.split(above, np.flatnonzero(np.diff(above) > SLACK_MINUTES) + 1) if len(above) else []
        true_alarms = set()
        for minutes in crossings:
            met = [each for each in warned if each.start <= minutes[-1] + SLACK_MINUTES and each.stop >= minutes[0]]
            self.crossings += 1
            self.repeats += max(len(met) - 1, 0)
            if met:
                # A warning that is still in force from an earlier crossing has no delay.
                self.delays_minutes.append(0 if met[0] in true_alarms else met[0].start - minutes[0])
            true_alarms.update(met)
        for each in set(warned) - true_alarms:
            self.false_alarms += 1
            highest_mm = true_mm[max(each.start - SLACK_MINUTES, 0) : each.stop].max()
            self.far_false_alarms += highest_mm < NEAR_SHARE * depth_mm

    def row(self, name: str) -> str:
        """The score as a row of the table."""
        delays = "{:.0f} ({:.0f} to {:.0f})".format(*np.percentile(self.delays_minutes or [np.nan], [50, 10, 90]))
        hits = f"{len(self.delays_minutes)} of {self.crossings}"
        return f"| {name} | {hits} | {self.false_alarms} | {self.far_false_alarms} | {delays} | {self.repeats} |"


def _area_mm_h(day: DayWeather, east_km: float, north_km: float) -> np.ndarray:
    """The true mean rain over a square, by the minute."""
    offsets_km = np.linspace(-AREA_HALF_KM, AREA_HALF_KM, 11)[1::2]
    east, north = (grid.ravel() for grid in np.meshgrid(east_km + offsets_km, north_km + offsets_km))
    return weather.rain_mm_h(day.storms, np.arange(DAY_MINUTES) + 0.5, east, north).mean(axis=0)


def _stormy_scenarios() -> Iterator[Scenario]:
    """Two-day scenarios whose second day holds a whole storm. They are chosen by the true rain alone."""
    for seed in count(FIRST_SEED):
        scenario = Scenario(
            seed, days=2, sensors=12, terrestrial=4, step_s=60, gauges=0, errors=True, truth=False, sky_by_band=True
        )
        eve_mm_h, rain_mm_h = (_area_mm_h(DayWeather(scenario, day), 0, 0) for day in scenario.dates)
        if rain_mm_h.sum() / 60 >= LEAST_DAY_MM and max(eve_mm_h[-400:].max(), rain_mm_h[-90:].max()) < 0.1:
            yield scenario


def _write_campaign(folder: Path, scenario: Scenario) -> None:
    """Write the campaign with its areas and thresholds, and the dumps of its first day alone."""
    writer.write_network(folder, scenario)
    writer.write_day(folder, scenario, scenario.start)
    writer.add_freezing_levels(folder / "freezing_level.csv", DayWeather(scenario, scenario.dates[1]))
    dish = sensors_of(scenario)[0].place
    km_per_deg = np.array([KM_PER_DEG * np.cos(np.radians(dish.latitude)), KM_PER_DEG])
    origin = np.array([dish.longitude, dish.latitude]) - np.array([dish.east_km, dish.north_km]) / km_per_deg
    corners_km = AREA_HALF_KM * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
    features = [
        {
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [(origin + (corners_km + centre) / km_per_deg).tolist()]},
        }
        for name, centre in AREA_CENTRES_KM.items()
    ]
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with (folder / "campaign.toml").open("a") as file:
        for name, (depth_mm, minutes) in THRESHOLDS.items():
            file.write(f'[[warnings]]\nname = "{name}"\ndepth_mm = {depth_mm}\nduration = "{minutes}min"\n')
            file.write('sensors = "all"\nareas = "all"\n')


def _update_minutes(true_mm_h: dict[str, np.ndarray]) -> list[int]:
    wet = np.max(list(true_mm_h.values()), axis=0) > 1
    every = range(UPDATE_MINUTES, DAY_MINUTES, UPDATE_MINUTES)
    return [each for each in every if each % DRY_UPDATE_MINUTES == 0 or wet[max(each - 30, 0) : each].any()]


def _live_day(folder: Path, day: DayWeather) -> tuple[dict[str, np.ndarray], dict[tuple[str, str], list[range]]]:
    """Feed a day piece by piece. Returns each place's true rain, and the minutes in force by threshold and place."""
    true_mm_h = {name: _area_mm_h(day, *centre) for name, centre in AREA_CENTRES_KM.items()}
    feeds = []
    for dump in writer.dumps_of(day):
        observed = dict(dump.sensors)
        true_mm_h |= {sensor_id: each.rain_mm_h for sensor_id, each in observed.items()}
        rows = pa.concat_tables(dump.rows(*each) for each in observed.items()).sort_by("time")
        feeds.append((folder / "signals" / f"{day.day}{dump.suffix}.csv", dump.header, rows))

    def minute_of(moment: datetime) -> int:
        return round((moment.timestamp() - day.midnight_s) / 60)

    episodes: dict[tuple[str, str, datetime], range] = {}
    for minute in _update_minutes(true_mm_h):
        now = datetime.fromtimestamp(day.midnight_s + 60 * minute, UTC)
        for path, header, rows in feeds:
            path.write_bytes(header + writer.csv_rows(rows.filter(pc.field("time") < f"{now:%Y-%m-%dT%H:%M:%SZ}")))
        work = Workspace(folder)
        warnings = update_warnings(work, update_now(work, now))
        for each in warnings.in_force:
            episodes[each.name, each.place_id, each.since] = range(minute_of(each.since), minute + UPDATE_MINUTES)
    warned: dict[tuple[str, str], list[range]] = {}
    for (name, place_id, _), minutes in episodes.items():
        warned.setdefault((name, place_id), []).append(minutes)
    return true_mm_h, warned


def main(days: int) -> None:
    scores = {(kind, name): Score() for kind in ("sensors", "areas") for name in THRESHOLDS}
    for scenario in islice(_stormy_scenarios(), days):
        with tempfile.TemporaryDirectory() as scratch:
            _write_campaign(Path(scratch), scenario)
            true_mm_h, warned = _live_day(Path(scratch), DayWeather(scenario, scenario.dates[1]))
        for place_id, rates_mm_h in true_mm_h.items():
            kind = "areas" if place_id in AREA_CENTRES_KM else "sensors"
            for name, (depth_mm, minutes) in THRESHOLDS.items():
                true_mm = np.convolve([0, *rates_mm_h / 60], np.ones(minutes))[: DAY_MINUTES + 1]
                scores[kind, name].add(true_mm, depth_mm, warned.get((name, place_id), []))
    print(f"| Threshold | Hits | False alarms | Of them, under {NEAR_SHARE:.0%} | Delay in minutes | Repeats |")
    print("|---" * 6 + "|")
    for (kind, name), score in scores.items():
        print(score.row(f"{name}, {kind}"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else DAYS)
