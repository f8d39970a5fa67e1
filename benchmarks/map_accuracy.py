"""`python -m benchmarks.map_accuracy [DATA]`: maps of links against German radar and OpenMRG's gauges.

DATA holds `data/terrestrial/`. Every method gets the same link rain. The map was designed on the German links with even
ids and on even days of the month, so it is scored on odd days.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr
from pycomlink.spatial.interpolator import IdwKdtreeInterpolator, OrdinaryKrigingInterpolator

from benchmarks.figures import Figure
from benchmarks.map_inputs import GERMAN, GERMAN_RADAR, link_rain, peer_map, retrieved, with_gauges
from kurain_core.fields.methods import DEFAULT_METHOD, METHODS, default_reach_km
from kurain_core.fields.observations import Observations
from kurain_core.fields.spread import WET_MM_H
from kurain_core.pipeline.workspace.workspace import Workspace

OPENMRG = "data/terrestrial/openmrg/openMRG_example_10s.nc"
OPENMRG_GAUGES = "data/terrestrial/openmrg/openMRG_city_gauges_20150827.nc"
OPENMRG_DAY = date(2015, 8, 27)
ODD_DAYS = [date(2018, 5, day) for day in range(11, 21, 2)]
# One radar cell in this many is scored along each axis, which keeps pycomlink's kriging to seconds.
CELL_STRIDE = 4
SPARSE_LINKS = 110
STUCK_SHARE = 0.02
STUCK_MM_H = 40.0
GAUGE_COUNT = 50
DRAWS = 3


@dataclass(frozen=True)
class Case:
    """Some days of observations, and the true rain at some places as [place, step] over all those days."""

    days: list[Observations]
    places: np.ndarray
    true_mm_h: np.ndarray

    def ours(self) -> np.ndarray:
        """The rain, its low end and its high end, as [3, place, step]."""
        reach_km = default_reach_km(DEFAULT_METHOD, self.days[0].step_minutes)
        fields = [METHODS[DEFAULT_METHOD](day, self.places, reach_km) for day in self.days]
        return np.dstack([[each.rain_mm_h, each.rain_low_mm_h, each.rain_high_mm_h] for each in fields])

    def peers(self) -> list[np.ndarray]:
        """By pycomlink's inverse distance and by its kriging, each with its defaults."""
        interpolators = IdwKdtreeInterpolator(), OrdinaryKrigingInterpolator()
        return [np.hstack([peer_map(each, day, self.places) for day in self.days]) for each in interpolators]

    def rmse_mm_h(self, *maps_mm_h: np.ndarray) -> np.ndarray:
        """Of each map, over the values that all of them have."""
        errors_mm_h = np.array(maps_mm_h) - self.true_mm_h
        return np.sqrt(np.mean(errors_mm_h[:, np.isfinite(errors_mm_h).all(axis=0)] ** 2, axis=1))

    def only(self, chosen: np.ndarray) -> "Case":
        return replace(self, days=[day.only(chosen) for day in self.days])


def _german(work: Workspace, data: Path, step_minutes: int) -> tuple[Case, np.ndarray]:
    """All the links on the odd days, and the numbers of those whose ids are odd."""
    every = slice(None, None, CELL_STRIDE)
    with xr.open_dataset(data / GERMAN_RADAR) as radar:
        depths = [radar.rainfall_amount.sel(time=str(day)).load().isel(y=every, x=every) for day in ODD_DAYS]
    places = np.column_stack([depths[0].latitudes.values.ravel(), depths[0].longitudes.values.ravel()])
    rates_mm_h = 12 * np.concatenate(depths).reshape(-1, step_minutes // 5, len(places))
    days, names = zip(*(link_rain(work, day, step_minutes) for day in ODD_DAYS), strict=True)
    return Case(list(days), places, rates_mm_h.mean(axis=1).T), np.flatnonzero(np.array(names[0], int) % 2)


def _openmrg(work: Workspace, data: Path, step_minutes: int) -> Case:
    gauges = xr.load_dataset(data / OPENMRG_GAUGES)
    rates_mm_h = 60 * gauges.rainfall_amount.values.reshape(-1, step_minutes, gauges.sizes["station_id"])
    places = np.column_stack([gauges.lat, gauges.lon])
    return Case([link_rain(work, OPENMRG_DAY, step_minutes)[0]], places, rates_mm_h.mean(axis=1).T)


def _row(name: str, case: Case) -> Figure:
    """Print a row of the table, and give the ratio to the better peer."""
    rain_mm_h, low_mm_h, high_mm_h = case.ours()
    peers = case.peers()
    ours, *theirs = case.rmse_mm_h(rain_mm_h, *peers)
    covered = np.isfinite(rain_mm_h[np.isfinite(peers[0] + case.true_mm_h)]).mean()
    wet = (case.true_mm_h >= WET_MM_H) & np.isfinite(rain_mm_h)
    held = ((low_mm_h <= case.true_mm_h) & (case.true_mm_h <= high_mm_h))[wet].mean()
    errors = " | ".join(f"{each:.3f}" for each in (ours, *theirs))
    print(f"| {name} | {errors} | {ours / min(theirs):.3f} | {covered:.1%} | {held:.1%} |", flush=True)
    return Figure(f"Map of {name}", ours / min(theirs), 0.95, "of the better peer's RMSE", f"covering {covered:.1%}")


def _stuck(observations: Observations, rows: np.ndarray) -> Observations:
    """With some links stuck. Their stated errors do not give them away."""
    rain_mm_h = observations.rain_mm_h.copy()
    rain_mm_h[rows] = STUCK_MM_H
    return replace(
        observations, rain_mm_h=rain_mm_h, quarters=observations.quarters and _stuck(observations.quarters, rows)
    )


def _with_stuck_links(case: Case, random: np.random.Generator) -> float:
    count = len(case.days[0].tracks)
    rows = random.choice(count, round(STUCK_SHARE * count), replace=False)
    faulty = replace(case, days=[_stuck(day, rows) for day in case.days])
    stuck, sound = case.rmse_mm_h(faulty.ours()[0], case.ours()[0])
    return stuck / sound


def _with_cells_as_gauges(case: Case, random: np.random.Generator) -> float:
    """Scored on the other cells. The gauges alone are kriged both by kurain and by pycomlink."""
    cells = random.choice(np.flatnonzero(np.isfinite(case.true_mm_h).any(axis=1)), GAUGE_COUNT, replace=False)
    by_day = np.split(case.true_mm_h[cells], len(case.days), axis=1)
    days = [with_gauges(day, case.places[cells], rain_mm_h) for day, rain_mm_h in zip(case.days, by_day, strict=True)]
    true_mm_h = case.true_mm_h.copy()
    true_mm_h[cells] = np.nan
    merged = Case(days, case.places, true_mm_h)
    gauges = merged.only(days[0].is_gauge)
    both, *alone = merged.rmse_mm_h(merged.ours()[0], case.ours()[0], gauges.ours()[0], gauges.peers()[1])
    return both / min(alone)


def _targets(name: str, case: Case) -> Iterator[Figure]:
    yield _row(name, case)
    random = np.random.default_rng(0)
    for change, ratio_of, at_most, unit in (
        ("with 2% stuck", _with_stuck_links, 1.05, "of the RMSE without"),
        ("with 50 gauges", _with_cells_as_gauges, 0.95, "of the better RMSE alone"),
    ):
        ratios = [ratio_of(case, random) for _ in range(DRAWS)]
        draws = ", ".join(f"{ratio:.3f}" for ratio in ratios)
        yield Figure(f"Map of {name}, {change}", float(np.mean(ratios)), at_most, unit, f"in draws of {draws}")


def measure(data: Path, scratch: Path) -> list[Figure]:
    german = retrieved(data / GERMAN, scratch / "german")
    openmrg = retrieved(data / OPENMRG, scratch / "openmrg")
    print("| | RMSE, mm/h | Inverse distance | Kriging | Ratio | Covered | In range |\n" + "|---" * 7 + "|")
    hourly, odd = _german(german, data, 60)
    figures = [*_targets("all 500 links, 1h", hourly), *_targets("250 odd links, 1h", hourly.only(odd))]
    sparse = np.random.default_rng(0).choice(odd, SPARSE_LINKS, replace=False)
    _row(f"{SPARSE_LINKS} odd links, 1h", hourly.only(sparse))
    _row(f"{SPARSE_LINKS} odd links, 15min", _german(german, data, 15)[0].only(sparse))
    _row("OpenMRG, 1h", _openmrg(openmrg, data, 60))
    _row("OpenMRG, 15min", _openmrg(openmrg, data, 15))
    return figures


def main(data: Path) -> None:
    if not (data / GERMAN).exists():
        sys.exit(f"There is no {data / GERMAN}. Name the folder that holds data/: make accuracy DATA=...")
    with tempfile.TemporaryDirectory() as scratch:
        print("", *measure(data, Path(scratch)), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared").resolve())
