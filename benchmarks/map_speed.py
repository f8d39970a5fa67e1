"""The default map: its speed against pycomlink's kriging, and how it grows with the network."""

import os
import pickle
import sys
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, cost_of
from benchmarks.map_inputs import GERMAN, link_rain, peer_map, retrieved
from kurain_core.evaluate.day_maps import tiles_of
from kurain_core.fields.gridding import Grid
from kurain_core.fields.methods import DEFAULT_METHOD, METHODS, default_reach_km
from kurain_core.fields.observations import Observations

WETTEST_DAY = date(2018, 5, 13)
CELL_KM = 1.0
REACH_KM = default_reach_km(DEFAULT_METHOD, 60)
# pycomlink takes as long for every step, so a few stand for the day.
PEER_STEPS = [15, 20]
COPIES = 10
# The width of the German network.
COPY_SHIFT_DEG = 2.8


def map_cpu_s(observations: Observations) -> float:
    """The CPU time of a day's grid, fit, rain and range, tile by tile as `kurain map` does it."""
    start_s = time.process_time()
    grid = Grid(observations.tracks, CELL_KM, REACH_KM)
    places = grid.places
    for cells in tiles_of(grid.rows, grid.columns):
        METHODS[DEFAULT_METHOD](observations, places[cells], REACH_KM)
    return time.process_time() - start_s


def _side_by_side(observations: Observations) -> Observations:
    copies = observations.only(np.tile(np.arange(len(observations.tracks)), COPIES))
    tracks = [
        replace(track, longitude=track.longitude + shift_deg, far_longitude=track.far_longitude + shift_deg)
        for shift_deg in np.arange(COPIES) * COPY_SHIFT_DEG
        for track in observations.tracks
    ]
    return replace(copies, tracks=tracks, quarters=copies.quarters and replace(copies.quarters, tracks=tracks))


def _cost(observations: Observations, file: Path) -> tuple[float, float]:
    """The CPU seconds and the peak memory in GB, in a process of its own."""
    file.write_bytes(pickle.dumps(observations))
    script = "import pickle, sys, benchmarks.map_speed as m; print(m.map_cpu_s(pickle.load(open(sys.argv[1], 'rb'))))"
    cost = cost_of(sys.executable, "-c", script, file)
    return float(cost.output), cost.memory_gb


def _peer_cpu_s(observations: Observations, places: np.ndarray, nearest: int | None) -> float:
    # Loaded here, as numba takes seconds.
    from pycomlink.spatial.interpolator import OrdinaryKrigingInterpolator

    few_steps = replace(observations, rain_mm_h=observations.rain_mm_h[:, PEER_STEPS])
    start_s = time.process_time()
    peer_map(OrdinaryKrigingInterpolator(n_closest_points=nearest), few_steps, places)
    return (time.process_time() - start_s) * observations.rain_mm_h.shape[1] / len(PEER_STEPS)


def measure(scratch: Path) -> list[Figure]:
    file = Path(os.environ.get("DATA") or "../shared") / GERMAN
    if not file.exists():
        print(f"Map speed: skipped, as there is no {file}. Set DATA to the folder that holds {GERMAN}.")
        return []
    observations = link_rain(retrieved(file, scratch / "german"), WETTEST_DAY, 60)[0]
    places = Grid(observations.tracks, CELL_KM, REACH_KM).places
    ours_s, _ = _cost(observations, scratch / "day.pickle")
    tenfold_s, tenfold_gb = _cost(_side_by_side(observations), scratch / "day.pickle")
    theirs_s = _peer_cpu_s(observations, places, None)
    detail = (
        f"{ours_s:.1f} s against {theirs_s:.0f} s for 24 hours of {len(places):,} cells; "
        f"limited to its 30 nearest links, pycomlink takes {_peer_cpu_s(observations, places, 30):.0f} s"
    )
    return [
        Figure("A map of 500 links", ours_s / theirs_s, 0.1, "of the CPU time of pycomlink's kriging", detail),
        Figure("Ten times the links and the area", tenfold_s / ours_s, 12, "times as long", f"{tenfold_s:.1f} s"),
        Figure("Peak memory of that map", tenfold_gb, 2, "GB"),
    ]
