"""The world's land and borders, from Natural Earth. NOTICE.md gives the credit."""

from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

FILE = Path(__file__).with_name("coasts.npz")
Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees. West and east may lie beyond the date line."""


class Geography(NamedTuple):
    """Shapes in longitude and latitude."""

    shores: np.ndarray
    """Polygons. A place is land if an odd number of them hold it."""
    borders: np.ndarray


@cache
def _world() -> Geography:
    with np.load(FILE) as packed:
        points = packed["steps"].cumsum(axis=1).T * packed["scale_deg"] + packed["origin_deg"]
        lengths = packed["lengths"]
        shore_count = int(packed["shore_count"])
    line_of = np.repeat(np.arange(len(lengths)), lengths)
    on_shore = line_of < shore_count
    rings = shapely.linearrings(points[on_shore], indices=line_of[on_shore])
    borders = shapely.linestrings(points[~on_shore], indices=line_of[~on_shore] - shore_count)
    return Geography(shapely.polygons(rings), borders)


def _clipped(shapes: np.ndarray, bounds: Bounds) -> np.ndarray:
    west, south, east, north = bounds
    lefts, bottoms, rights, tops = shapely.bounds(shapes).T
    found = []
    for turn in (-360, 0, 360):
        near = (lefts < east + turn) & (rights > west + turn) & (bottoms < north) & (tops > south)
        parts = shapely.clip_by_rect(shapes[near], west + turn, south, east + turn, north)
        found += [shapely.transform(part, lambda points, turn=turn: points - [turn, 0]) for part in parts]
    return np.array(found, object)


@lru_cache(16)
def geography(bounds: Bounds) -> Geography:
    """The land and borders within some bounds."""
    return Geography(*(_clipped(shapes, bounds) for shapes in _world()))
