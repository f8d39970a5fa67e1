"""Echoes that are not rain: those of hills, masts and wind farms, which stay or keep returning, and lone specks."""

from dataclasses import replace

import numpy as np

from kurain_core.fields.radar_grid import RadarGrid

# Even a storm that stands still seldom fills three quarters of a day, and a few hours cannot tell it from clutter.
LASTING_SHARE = 0.75
LEAST_HOURS = 6.0
LASTING_RATIO = 4.0
LASTING_MM_H = 0.3
# A strong echo with little around it may be a shower, but not if it returns to one cell after so many breaks.
RETURNS = 2
RETURNING_MM_H = 3.0
RETURNING_RATIO = 10.0
SURROUNDINGS_KM = 10.0
DIRECTIONS = 12
SPECK_RATIO = 10.0
SPECK_MM_H = 5.0
# A real shower can fit in one cell of a coarser grid.
LARGEST_SPECK_HALF_DIAGONAL_KM = 2.0


def without_clutter(radar: RadarGrid, step_minutes: float) -> RadarGrid:
    """The radar with gaps in place of its clutter, and of any rate that is negative or infinite."""
    possible = np.isfinite(radar.rain_mm_h) & (radar.rain_mm_h >= 0)
    rain_mm_h = np.where(possible, radar.rain_mm_h, np.nan).astype(np.float32, copy=False)
    cleaned = replace(radar, rain_mm_h=rain_mm_h)
    fixed = np.union1d(_lasting(cleaned, step_minutes), _returning(cleaned, step_minutes))
    rain_mm_h[_specks(cleaned)] = np.nan
    rain_mm_h[fixed] = np.nan
    return cleaned


def _lasting(radar: RadarGrid, step_minutes: float) -> np.ndarray:
    """The cells whose echo stays for most of the day, far above that of their surroundings."""
    known_steps = np.isfinite(radar.rain_mm_h).sum(axis=1)
    enough = (known_steps * step_minutes >= LEAST_HOURS * 60) & (known_steps >= 4)
    ranks = ((1 - LASTING_SHARE) * known_steps).astype(int)
    floor_mm_h = np.where(enough, np.sort(radar.rain_mm_h, axis=1)[np.arange(len(ranks)), ranks], np.nan)
    cells = np.flatnonzero(floor_mm_h > LASTING_MM_H)
    return cells[floor_mm_h[cells] > LASTING_MM_H + LASTING_RATIO * _surroundings(radar, floor_mm_h, cells)]


def _returning(radar: RadarGrid, step_minutes: float) -> np.ndarray:
    """The cells in which a strong, lone echo comes and goes through the day."""
    hour_starts = np.arange(0, radar.rain_mm_h.shape[1], max(round(60 / step_minutes), 1))
    peaks_mm_h = np.fmax.reduceat(radar.rain_mm_h, hour_starts, axis=1)
    cells = np.flatnonzero(_starts(peaks_mm_h > RETURNING_MM_H).sum(axis=1) > RETURNS)
    alone = peaks_mm_h[cells] > RETURNING_MM_H + RETURNING_RATIO * _surroundings(radar, peaks_mm_h, cells)
    # A storm that stays is one spell, however often it is alone.
    spell_numbers = _starts(peaks_mm_h[cells] > RETURNING_MM_H).cumsum(axis=1)
    newest_alone = np.maximum.accumulate(spell_numbers * alone, axis=1)
    return cells[(np.diff(newest_alone, axis=1, prepend=0) > 0).sum(axis=1) > RETURNS]


def _starts(marked: np.ndarray) -> np.ndarray:
    """The first of each run of marks along the last axis."""
    return marked & np.diff(marked, axis=1, prepend=False)


def _surroundings(radar: RadarGrid, values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The upper quartile of the known values on a ring around each of some cells. Values are [cell, ...]."""
    angles = np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
    ring = np.array([radar.cells_beside(cells, *SURROUNDINGS_KM * np.array([np.cos(a), np.sin(a)])) for a in angles])
    on_ring = values[ring]
    on_ring[ring < 0] = np.nan
    on_ring.sort(axis=0)
    return np.take_along_axis(on_ring, np.isfinite(on_ring).sum(axis=0, keepdims=True) * 3 // 4, axis=0)[0]


def _specks(radar: RadarGrid) -> tuple[np.ndarray, np.ndarray]:
    """The cells and steps of strong echoes that stand alone, or with one neighbour."""
    cells, steps = np.nonzero(radar.rain_mm_h > SPECK_MM_H)
    if len(radar.latitude) < 9 or radar.half_diagonal_km > LARGEST_SPECK_HALF_DIAGONAL_KM:
        return cells[:0], steps[:0]
    distinct, rows = np.unique(cells, return_inverse=True)
    around_mm_h = radar.rain_mm_h[radar.cells_around(distinct)[rows], steps[:, None]]
    # Gaps sort last, so a cell at the edge of a gap is given the benefit of the doubt.
    second_wettest_mm_h = np.sort(around_mm_h, axis=1)[:, -2]
    alone = radar.rain_mm_h[cells, steps] > SPECK_MM_H + SPECK_RATIO * second_wettest_mm_h
    return cells[alone], steps[alone]
