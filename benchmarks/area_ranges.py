"""`python -m benchmarks.area_ranges [DATA]`: rain over areas from the German links, against gridded radar.

The areas are squares of radar cells. The narrowing of their range was fitted on even days; odd days are scored.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from benchmarks.terrestrial_accuracy import GERMAN, WET_MM_H
from kurain_core.days import Span
from kurain_core.pipeline.publish.export_areas import export_areas
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.workspace import Workspace

RADAR = "german/example_areal_reference_data.nc"
# In radar cells of 1 km.
SIDES = (2, 5, 10, 20, 50)
LEAST_SPACING = 15
LEAST_COVERED = 0.95


def _hourly_radar(radar: xr.Dataset) -> xr.DataArray:
    """In mm/h, stamped at the end of the hour. It is read a day at a time."""
    days = (day.load().coarsen(time=12, coord_func="min") for _, day in radar.rainfall_amount.groupby("time.date"))
    hourly = xr.concat([day.reduce(np.sum).astype("f4") for day in days], "time")
    return hourly.assign_coords(time=hourly.time + np.timedelta64(1, "h"))


def squares(file: Path) -> tuple[dict[str, object], pd.DataFrame]:
    """The squares as GeoJSON, and the radar's hourly mean over each."""
    with xr.open_dataset(file) as radar:
        hourly = _hourly_radar(radar)
        middles = np.stack([radar.longitudes, radar.latitudes], axis=-1)
    corners = (middles[:-1, :-1] + middles[1:, 1:]) / 2
    times = hourly.time.to_index().tz_localize("UTC")
    features = []
    means = []
    for side in SIDES:
        spacing = max(side // 2, LEAST_SPACING)
        for y in range(0, corners.shape[0] - side, spacing):
            for x in range(0, corners.shape[1] - side, spacing):
                name = f"{side} {y} {x}"
                shape = shapely.Polygon(corners[[y, y, y + side, y + side], [x, x + side, x + side, x]])
                features.append({"properties": {"name": name}, "geometry": shape.__geo_interface__})
                mean_mm_h = hourly.values[:, y + 1 : y + 1 + side, x + 1 : x + 1 + side].mean(axis=(1, 2))
                means.append(pd.DataFrame({"time": times, "area_id": name, "side": side, "radar_mm_h": mean_mm_h}))
    return {"type": "FeatureCollection", "features": features}, pd.concat(means)


def beside_radar(folder: Path, radar: pd.DataFrame) -> pd.DataFrame:
    """The campaign's export beside the radar, where both know nearly all of an area."""
    export_areas(Workspace(folder), folder / "areas.parquet", Span())
    rows = pd.read_parquet(folder / "areas.parquet").merge(radar).dropna()
    return rows[rows.covered_share >= LEAST_COVERED]


def show(rows: pd.DataFrame) -> None:
    print(
        "| Side of the square | Wet hours | Range holds | Radar below | Radar above | r | Bias |\n" + "|---" * 7 + "|"
    )
    for side, own in rows.groupby("side"):
        wet = own[own.radar_mm_h > WET_MM_H]
        below = (wet.radar_mm_h < wet.rain_low_mm_h).mean()
        above = (wet.radar_mm_h > wet.rain_high_mm_h).mean()
        r = own.rain_mm_h.corr(own.radar_mm_h)
        bias = own.rain_mm_h.sum() / own.radar_mm_h.sum() - 1
        shares = " | ".join(f"{share:.0%}" for share in (1 - below - above, below, above))
        print(f"| {side} km | {len(wet):,} | {shares} | {r:.2f} | {bias:+.0%} |")


def main(data: Path) -> None:
    if not ((source := data / "data/terrestrial") / RADAR).exists():
        sys.exit(f"There is no {source / RADAR}. Name the folder that holds data/: make accuracy DATA=...")
    document, radar = squares(source / RADAR)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "signals").mkdir()
        (folder / "signals/links.nc").symlink_to(source / GERMAN)
        (folder / "campaign.toml").write_text("")
        (folder / "areas.geojson").write_text(json.dumps(document))
        run(Workspace(folder), Span())
        rows = beside_radar(folder, radar)
    show(rows[(rows.time - pd.Timedelta("1h")).dt.day % 2 == 1])


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared").resolve())
