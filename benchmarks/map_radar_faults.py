"""`python -m benchmarks.map_radar_faults [DATA]`: hourly maps from the German links and a radar that is spoilt.

The radar as it came is the truth. The links with odd ids, and these days, had no part in the design.
"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from benchmarks.map_radar import WET_MM_H, campaign
from benchmarks.terrestrial_accuracy import GERMAN
from kurain_core.days import MINUTE_MS
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.fields.radar_grid import RadarGrid
from kurain_core.pipeline.workspace.mapping import mapper
from kurain_core.pipeline.workspace.workspace import Workspace

RADAR = "german/example_areal_reference_data.nc"
DAYS = [date(2018, 5, day) for day in (13, 15, 17)]
LINK_COUNTS = (250, 25)
SCORED_CELLS = slice(None, None, 29)
Image = np.ndarray
"""Rain in mm/h, as [row, column, hour]. A cell is about 1 km wide."""


def distorted(rain_mm_h: Image) -> Image:
    """With a radar's usual errors: blurred, 2 km out of place, too low, and off by factors that vary."""
    random = np.random.default_rng(0)
    factors = 0.8
    for size, widths in ((0.45, (16, 16, 1.5)), (0.4, (2, 2, 0.4))):
        noise = gaussian_filter(random.standard_normal(rain_mm_h.shape), widths, mode="wrap")
        factors = factors * np.exp(size * noise / noise.std())
    moved_mm_h = np.roll(gaussian_filter(np.nan_to_num(rain_mm_h), (1, 1, 0)), (1, -2), (0, 1))
    return factors * np.where(moved_mm_h < 0.05, 0, moved_mm_h) ** 0.9


def _clutter(rain_mm_h: Image) -> Image:
    random = np.random.default_rng(0)
    rain_mm_h = rain_mm_h.copy()
    for row, column, width in random.integers((0, 0, 1), (*rain_mm_h.shape[:2], 7), (30, 3)):
        hours = random.random(24) < random.choice([0.3, 1])
        rain_mm_h[row : row + width, column : column + width] += random.uniform(5, 60) * hours
    return rain_mm_h


def _west(rain_mm_h: Image) -> np.ndarray:
    return np.arange(rain_mm_h.shape[1])[:, None] < rain_mm_h.shape[1] / 2


FAULTS: dict[str, Callable[[Image], Image]] = {
    "Usual errors only": lambda rain: rain,
    "Three times too high": lambda rain: 3 * rain,
    "Three times too low": lambda rain: rain / 3,
    "30 patches of clutter": _clutter,
    "Half of the area missing": lambda rain: np.where(_west(rain), np.nan, rain),
    "Half of the area zero": lambda rain: np.where(_west(rain), 0, rain),
    "All zero": np.zeros_like,
    "One hour late": lambda rain: np.roll(rain, 1, axis=2),
    "Three hours late": lambda rain: np.roll(rain, 3, axis=2),
}


def _scores(rows: list[np.ndarray]) -> str:
    values = np.hstack(rows)
    truth, links, merged, low, high = values[:, np.isfinite(values[:2]).all(axis=0)]
    ratio = np.sqrt(np.mean((merged - truth) ** 2) / np.mean((links - truth) ** 2))
    return f"{ratio:.2f} | {((low <= truth) & (truth <= high))[truth >= WET_MM_H].mean():.0%}"


def measure(work: Workspace, radar_file: Path) -> None:
    maps = mapper(work, MapChoice.of(work.settings, 60 * MINUTE_MS, merge=()))
    results: dict[tuple[str, int], list[np.ndarray]] = {(name, count): [] for name in FAULTS for count in LINK_COUNTS}
    for day in DAYS:
        with xr.open_dataset(radar_file) as file:
            hourly = file.rainfall_amount.sel(time=str(day)).values.reshape(24, 12, *file.latitudes.shape).sum(axis=1)
            cells = np.column_stack([file.latitudes.values.ravel(), file.longitudes.values.ravel()])
        truth_mm_h = hourly.reshape(24, -1).T[SCORED_CELLS]
        seen_mm_h = distorted(hourly.transpose(1, 2, 0))
        whole = maps.day(day)
        odd = np.flatnonzero([int(name) % 2 for name in whole.names])
        for count in LINK_COUNTS:
            links = replace(whole, observations=whole.observations.only(odd[:: round(len(odd) / count)]))
            links_mm_h = links.field(cells[SCORED_CELLS]).rain_mm_h
            for name, spoil in FAULTS.items():
                radar = RadarGrid(cells[:, 0], cells[:, 1], spoil(seen_mm_h).reshape(-1, 24))
                field = replace(links, radar=radar).field(cells[SCORED_CELLS])
                row = [truth_mm_h, links_mm_h, field.rain_mm_h, field.rain_low_mm_h, field.rain_high_mm_h]
                results[name, count].append(np.reshape(row, (len(row), -1)))
    heads = " | ".join(f"{count} links: RMSE over that of links alone | Wet values in range" for count in LINK_COUNTS)
    print(f"| Radar | {heads} |\n" + "|---" * 5 + "|")
    for name in FAULTS:
        print(f"| {name} | {' | '.join(_scores(results[name, count]) for count in LINK_COUNTS)} |")


def main(data: Path) -> None:
    if not ((folder := data / "data/terrestrial") / RADAR).exists():
        sys.exit(f"There is no {folder / RADAR}. Name the folder that holds data/: make accuracy DATA=...")
    with tempfile.TemporaryDirectory() as scratch:
        measure(campaign(Path(scratch), {"signals": folder / GERMAN}), folder / RADAR)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared").resolve())
