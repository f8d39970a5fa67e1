"""`python mergeplg_apart.py IN.npz OUT.npz`: mergeplg's rain at each gauge, with that gauge left out.

mergeplg 0.2.0 pins an older netCDF4 than kurain's, so `map_radar.py` runs this file with another Python. It imports
nothing of kurain. All rain is in mm/h with the step last, and all positions are in metres, as (x, y) in the last axis.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr


def _mergers() -> dict[str, Callable[..., Any]]:
    from mergeplg import merge

    return {
        "kriging with external drift": merge.MergeKrigingExternalDrift,
        "kriged differences": merge.MergeDifferenceOrdinaryKriging,
        "differences by inverse distance": merge.MergeDifferenceIDW,
        "kriged ratios": partial(merge.MergeDifferenceOrdinaryKriging, method="multiplicative"),
    }


def _labelled(given: dict[str, np.ndarray]) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The radar, links and gauges, with the names that mergeplg asks for."""
    time = {"time": np.arange(given["radar"].shape[-1])}
    cells = {f"{axis}_grid": (("y", "x"), given["cells"][..., at]) for at, axis in enumerate("xy")}
    links = {"cml_id": np.arange(len(given["links"]))}
    gauges = {"id": np.arange(len(given["gauges"]))}
    link_places = {}
    gauge_places = {}
    for at, axis in enumerate("xy"):
        link_places |= {f"site_{end}_{axis}": ("cml_id", given["ends"][:, end, at]) for end in (0, 1)}
        link_places[axis] = ("cml_id", given["ends"][..., at].mean(axis=1))
        gauge_places[axis] = ("id", given["places"][:, at])
    # mergeplg wants these coordinates too, though it measures in metres.
    cells |= {"lon": cells["x_grid"], "lat": cells["y_grid"]}
    gauge_places |= {"lon": gauge_places["x"], "lat": gauge_places["y"]}
    return (
        xr.DataArray(given["radar"], time | cells, ("y", "x", "time")),
        xr.DataArray(given["links"], time | links | link_places, ("cml_id", "time")),
        xr.DataArray(given["gauges"], time | gauges | gauge_places, ("id", "time")),
    )


def main(source: str, target: str) -> None:
    given = dict(np.load(source))
    radar, links, gauges = _labelled(given)
    apart_m = np.linalg.norm(given["cells"].reshape(-1, 1, 2) - given["places"], axis=2)
    cells = apart_m.argmin(axis=0)
    results = {}
    for name, make in _mergers().items():
        links_only = make(radar.isel(time=0), ds_cmls=links.isel(time=0))
        with_gauges = make(radar.isel(time=0), ds_cmls=links.isel(time=0), ds_gauges=gauges.isel(time=0))
        rain_mm_h = np.full((2, *gauges.shape), np.nan)
        for step in radar.time.values:
            now = radar.sel(time=step), links.sel(time=step)
            rain_mm_h[0, :, step] = links_only(*now).rainfall.values.ravel()[cells]
            for gauge, cell in enumerate(cells):
                others = gauges.sel(time=step).where(gauges.id != gauge)
                rain_mm_h[1, gauge, step] = with_gauges(*now, others).rainfall.values.ravel()[cell]
        results[name] = rain_mm_h
    np.savez(target, **results)


if __name__ == "__main__":
    main(*sys.argv[1:])
