"""`python -m benchmarks.map_radar [DATA] [PYTHON]`: maps with radar, judged at OpenMRG's gauges, each left out in turn.

DATA holds `data/terrestrial/`. PYTHON, or the variable MERGEPLG_PYTHON, is the Python of an environment that has
mergeplg 0.2.0, which is then given the same links, gauges and radar. The exit status is 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr
from pyproj import Transformer

from benchmarks.figures import Figure
from benchmarks.terrestrial_accuracy import GAUGES, OPENMRG
from kurain_core.days import MINUTE_MS, Span
from kurain_core.evaluate.day_maps import DayMap, MapChoice
from kurain_core.fields.observations import Field
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.mapping import mapper
from kurain_core.pipeline.workspace.workspace import Workspace

RADAR = "openmrg/openMRG_example_rad.nc"
DAY = date(2015, 8, 27)
STEPS_MINUTES = (60, 15)
UTM_32_NORTH = 32632
WET_MM_H = 0.1
RADAR_ALONE = "Radar alone"
LINKS = "links"
AND_GAUGES = "links and the other gauges"


def campaign(folder: Path, files: dict[str, Path]) -> Workspace:
    """A campaign that has been run with the default settings, on one file in each of the named folders."""
    for part, file in files.items():
        (folder / part).mkdir(parents=True)
        (folder / part / file.name).symlink_to(file)
    (folder / "campaign.toml").write_text("")
    work = Workspace(folder)
    run(work, Span())
    return Workspace(folder)


def _gauge_places(day: DayMap) -> np.ndarray:
    return np.array([track.middle for track in day.observations.only(day.observations.is_gauge).tracks])


def _without_each_gauge(day: DayMap) -> Field:
    """The map at each gauge. All of it is fitted again without that gauge."""
    everyone = np.arange(len(day.observations.tracks))
    fields = [
        replace(day, observations=day.observations.only(everyone != gauge)).field(place[None])
        for gauge, place in zip(everyone[day.observations.is_gauge], _gauge_places(day), strict=True)
    ]
    return Field(*(np.vstack([getattr(each, f"rain{part}_mm_h") for each in fields]) for part in ("", "_low", "_high")))


def _kurain(day: DayMap) -> dict[str, Field]:
    assert day.radar is not None
    places = _gauge_places(day)
    links = replace(day, observations=day.observations.only(~day.observations.is_gauge))
    return {
        RADAR_ALONE: Field.without_range(day.radar.at(places)),
        f"Without radar: {LINKS}": replace(links, radar=None).field(places),
        f"Radar with {LINKS}": links.field(places),
        f"Without radar: {AND_GAUGES}": _without_each_gauge(replace(day, radar=None)),
        f"Radar with {AND_GAUGES}": _without_each_gauge(day),
    }


def _mergeplg(day: DayMap, steps: np.ndarray, radar_file: Path, python: str, scratch: Path) -> dict[str, Field]:
    assert day.radar is not None
    projection = Transformer.from_crs(4326, UTM_32_NORTH)

    def in_metres(places: np.ndarray) -> np.ndarray:
        return np.stack(projection.transform(places[..., 0], places[..., 1]), axis=-1)

    with xr.open_dataset(radar_file) as grid:
        cells = np.stack([grid.lat, grid.lon], axis=-1).astype(float)
    links = day.observations.only(~day.observations.is_gauge)
    np.savez(
        scratch / "given.npz",
        cells=in_metres(cells),
        radar=day.radar.at(cells.reshape(-1, 2))[:, steps].reshape(*cells.shape[:2], -1).astype(float),
        ends=in_metres(np.array([list(vars(track).values()) for track in links.tracks]).reshape(-1, 2, 2)),
        links=links.rain_mm_h[:, steps].astype(float),
        places=in_metres(_gauge_places(day)),
        gauges=day.observations.rain_mm_h[day.observations.is_gauge][:, steps].astype(float),
    )
    script = Path(__file__).with_name("mergeplg_apart.py")
    subprocess.run([python, "-I", script, scratch / "given.npz", scratch / "mergeplg.npz"], check=True)
    fields = {}
    for method, results in np.load(scratch / "mergeplg.npz").items():
        for sources, result_mm_h in zip((LINKS, AND_GAUGES), results, strict=True):
            rain_mm_h = np.full((len(result_mm_h), len(steps)), np.nan)
            rain_mm_h[:, steps] = result_mm_h
            fields[f"mergeplg, {method}: {sources}"] = Field.without_range(rain_mm_h)
    return fields


def _show(fields: dict[str, Field], gauges_mm_h: np.ndarray) -> dict[str, float]:
    """Print a row for each map, over the gauges and steps that all of them know. Returns each RMSE in mm/h."""
    known = np.isfinite(gauges_mm_h + sum(field.rain_mm_h for field in fields.values()))
    truth_mm_h = gauges_mm_h[known]
    print(f"| {known.sum()} gauge-steps | RMSE, mm/h | r | Bias | Wet values in range |\n" + "|---" * 5 + "|")
    rmse_mm_h = {}
    for name, field in fields.items():
        rain_mm_h = field.rain_mm_h[known]
        rmse_mm_h[name] = float(np.sqrt(np.mean((rain_mm_h - truth_mm_h) ** 2)))
        r = np.corrcoef(rain_mm_h, truth_mm_h)[0, 1]
        inside = (field.rain_low_mm_h[known] <= truth_mm_h) & (truth_mm_h <= field.rain_high_mm_h[known])
        held = f"{inside[truth_mm_h > WET_MM_H].mean():.0%}" if np.isfinite(field.rain_high_mm_h).any() else ""
        print(f"| {name} | {rmse_mm_h[name]:.3f} | {r:.3f} | {rain_mm_h.sum() / truth_mm_h.sum() - 1:+.0%} | {held} |")
    return rmse_mm_h


def _figures(rmse_mm_h: dict[str, float]) -> Iterator[Figure]:
    for sources in (LINKS, AND_GAUGES):
        peers = [name for name in rmse_mm_h if name.startswith("mergeplg") and name.endswith(sources)]
        for rival in [RADAR_ALONE, f"Without radar: {LINKS}", *sorted(peers, key=rmse_mm_h.__getitem__)[:1]]:
            ratio = rmse_mm_h[f"Radar with {sources}"] / rmse_mm_h[rival]
            yield Figure(f"RMSE of radar with {sources}", ratio, 1, "times", f"that of '{rival}'")


def measure(work: Workspace, data: Path, python: str | None, scratch: Path) -> Iterator[Figure]:
    for step_minutes in STEPS_MINUTES:
        choice = MapChoice.of(work.settings, step_minutes * MINUTE_MS, merge=("gauges", "radar"))
        day = mapper(work, choice).day(DAY)
        fields = _kurain(day)
        if python:
            steps = np.isfinite(fields[RADAR_ALONE].rain_mm_h).any(axis=0)
            fields |= _mergeplg(day, steps, data / RADAR, python, scratch)
        print(f"\nSteps of {step_minutes} minutes\n")
        yield from _figures(_show(fields, day.observations.rain_mm_h[day.observations.is_gauge]))


def main(data: Path, python: str | None) -> int:
    if not ((folder := data / "data/terrestrial") / RADAR).exists():
        sys.exit(f"There is no {folder / RADAR}. Name the folder that holds data/: make accuracy DATA=...")
    if not python:
        print("mergeplg is not measured. To add it, see docs/reference/radar.md.")
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        files = {"signals": folder / OPENMRG, "gauges": folder / GAUGES, "radar": folder / RADAR}
        for figure in measure(campaign(Path(scratch) / "openmrg", files), folder, python, Path(scratch)):
            print(figure, flush=True)
            missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    given = sys.argv[1:]
    peer = given[1] if len(given) > 1 else os.environ.get("MERGEPLG_PYTHON")
    sys.exit(main(Path(given[0] if given else "../shared").resolve(), peer))
