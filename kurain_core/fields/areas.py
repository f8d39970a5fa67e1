"""The mean rain over polygons, from the cells of a grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
import shapely.affinity
from scipy import sparse

from kurain_core.fields.gridding import Grid
from kurain_core.fields.observations import Field
from kurain_core.fields.tracks import KM_PER_DEGREE, turns_deg

# An edge is straight in longitude and latitude. Pieces this short stay straight on an equal-area plane too.
LONGEST_EDGE_DEG = 0.02
# A smaller share of an area is a rounding error along a cell's edge.
LEAST_SHARE = 1e-9
# The cells' errors partly cancel in a mean. This share of their variance is common to all cells and never does.
# It and the next were fitted against radar, as benchmarks/area_ranges.py describes.
COMMON_VARIANCE = 0.4
# Over an area of this size, half of the rest cancels.
CANCELLING_KM2 = 200.0
# The most values, of cells times steps, that are held at once.
TILE_VALUES = 2_000_000


@dataclass(frozen=True)
class Overlaps:
    """How some areas lie on a grid."""

    places: np.ndarray
    """The middles of the cells that any area touches, as [cell, (latitude, longitude)]. Only their rain is needed."""
    shares: sparse.csc_array
    """The share of each area that lies in each of those cells, as [area, cell]."""
    sizes_km2: np.ndarray


@dataclass(frozen=True)
class AreaRain:
    """The mean rain over the covered part of each area, and its 90% range, as [area, step]. NaN if none is."""

    rain_mm_h: np.ndarray
    rain_low_mm_h: np.ndarray
    rain_high_mm_h: np.ndarray
    covered_share: np.ndarray


def near_longitude(shape: shapely.Geometry, centre: float) -> shapely.Geometry:
    """The shape with each part moved by whole turns to lie nearest to a longitude, so that the date line cuts none."""
    parts = shapely.get_parts(shape)
    turns = [turns_deg(part.centroid.x, centre) for part in parts]
    if not any(turns):
        return shape
    return shapely.union_all([shapely.affinity.translate(part, turn) for part, turn in zip(parts, turns, strict=True)])


def _northing_deg(latitude: np.ndarray) -> np.ndarray:
    """The y of Lambert's cylindrical equal-area plane, on which a cell is still a rectangle."""
    return np.degrees(np.sin(np.radians(latitude)))


def _on_plane(shape: shapely.Geometry) -> shapely.Geometry:
    fine = shapely.segmentize(shape, LONGEST_EDGE_DEG)
    flat = shapely.transform(fine, lambda points: np.column_stack([points[:, 0], _northing_deg(points[:, 1])]))
    return shapely.make_valid(flat, method="structure", keep_collapsed=False)


def size_km2(shape: shapely.Geometry) -> float:
    """The ground that a shape in longitude and latitude covers."""
    return float(_on_plane(shape).area * KM_PER_DEGREE**2)


def _cell_shares(shape: shapely.Geometry, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the grid's cells that a shape overlaps, and the share of the shape in each."""
    shape = near_longitude(shape, grid.centre)
    west, south, east, north = shape.bounds
    flat = _on_plane(shape)
    # The grid's cells are sorted by row.
    rows = np.arange(south // grid.latitude_step, north // grid.latitude_step + 1)
    positions = [np.empty(0, int)]
    shares = [np.empty(0)]
    for row, first, last in zip(rows, *np.searchsorted(grid.rows, [rows, rows + 1]), strict=True):
        lefts = grid.columns[first:last] * grid.longitude_step
        near = np.flatnonzero((lefts < east) & (lefts + grid.longitude_step > west))
        if not len(near):
            continue
        bottom, top = _northing_deg(np.array([row, row + 1]) * grid.latitude_step)
        # Cutting a row out first spares each cell the whole of a detailed outline.
        strip = shapely.intersection(flat, shapely.box(west - 1, bottom, east + 1, top))
        shapely.prepare(strip)
        boxes = shapely.box(lefts[near], bottom, lefts[near] + grid.longitude_step, top)
        inside = shapely.covers(strip, boxes)
        cut = ~inside & shapely.intersects(strip, boxes)
        overlap = np.where(inside, shapely.area(boxes), 0)
        overlap[cut] = shapely.area(shapely.intersection(strip, boxes[cut]))
        kept = overlap > LEAST_SHARE * min(flat.area, boxes[0].area)
        positions.append(first + near[kept])
        shares.append(overlap[kept] / flat.area)
    return np.concatenate(positions), np.concatenate(shares)


def overlaps(shapes: Sequence[shapely.Geometry], grid: Grid) -> Overlaps:
    """The true overlap of one or more shapes, in longitude and latitude, with the cells of a grid."""
    positions, shares = zip(*(_cell_shares(shape, grid) for shape in shapes), strict=True)
    cells, columns = np.unique(np.concatenate(positions), return_inverse=True)
    starts = np.cumsum([0, *map(len, positions)])
    by_area = sparse.csr_array((np.concatenate(shares), columns, starts), shape=(len(shapes), len(cells)))
    places = np.column_stack([grid.latitudes(grid.rows[cells]), grid.longitudes(grid.columns[cells])])
    return Overlaps(places, by_area.tocsc(), np.array([size_km2(shape) for shape in shapes]))


def area_rain(laid: Overlaps, field_at: Callable[[np.ndarray], Field], step_count: int) -> AreaRain:
    """Each area's rain, given the field at any places. A cell whose rain is NaN is not covered.

    The range is the mean of the cells' ranges, narrowed for the errors that cancel over the covered ground.
    """
    sums = np.zeros((4, len(laid.sizes_km2), step_count))
    tile_cells = max(1, TILE_VALUES // step_count)
    for first in range(0, len(laid.places), tile_cells):
        tile = slice(first, first + tile_cells)
        field = field_at(laid.places[tile])
        known = np.isfinite(field.rain_mm_h)
        summed = (known, field.rain_mm_h, field.rain_low_mm_h, field.rain_high_mm_h)
        for total, values in zip(sums, summed, strict=True):
            total += laid.shares[:, tile] @ np.where(known, values, 0)
    covered_share = sums[0]
    mean_mm_h, low_mm_h, high_mm_h = sums[1:] / np.where(covered_share > 0, covered_share, np.nan)
    covered_km2 = covered_share * laid.sizes_km2[:, None]
    narrowing = np.sqrt(COMMON_VARIANCE + (1 - COMMON_VARIANCE) / (1 + covered_km2 / CANCELLING_KM2))
    low_mm_h = mean_mm_h + narrowing * (low_mm_h - mean_mm_h)
    high_mm_h = mean_mm_h + narrowing * (high_mm_h - mean_mm_h)
    return AreaRain(mean_mm_h, low_mm_h, high_mm_h, covered_share.round(6).clip(max=1))
