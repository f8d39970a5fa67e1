"""The last hour's map and the areas' rain, from the paths' minutes, by the campaign's method of maps."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely
from scipy import sparse

from kurain_core.campaign.campaign import Campaign
from kurain_core.days import MINUTE_MS
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.fields.areas import area_rain, near_longitude, overlaps
from kurain_core.fields.gridding import Grid
from kurain_core.fields.methods import METHODS
from kurain_core.fields.observations import Observations
from kurain_core.fields.tracks import KM_PER_DEGREE, Track, turns_deg
from kurain_core.pipeline.live.figures import FRAME_MINUTES, Frames, RainMinutes
from kurain_core.retrieval.rain.uncertainty import Z_90

FRAME_MS = FRAME_MINUTES * MINUTE_MS
FRAME_COUNT = 12
# The frames are fitted together with the hours before them, which show how far rain is alike and how it moves.
FITTED_STEPS = 36
# A path counts in a step of which it knows this much. Less than a day's map asks, since the newest step is not over.
LEAST_KNOWN_MINUTES = 0.9
# A screen shows no more. A larger map gets larger cells.
MOST_CELLS = 20_000
# A saturated path this near to an area makes its rain a lower bound.
NEAR_KM = 2.0


def _overhang_minutes(paths: RainMinutes) -> int:
    """The minutes from the present to the end of the step that holds it."""
    return -(paths.end_ms // MINUTE_MS) % FRAME_MINUTES


def _step_sums(paths: RainMinutes, by_minute: np.ndarray, count: int) -> np.ndarray:
    """From [place, minute] to the last `count` steps, whose edges are round times."""
    overhang = _overhang_minutes(paths)
    held = by_minute[:, overhang - count * FRAME_MINUTES :]
    padded = np.pad(held, ((0, 0), (count * FRAME_MINUTES - overhang - held.shape[1], overhang)))
    return padded.reshape(len(padded), count, FRAME_MINUTES).sum(axis=2, dtype=np.float32)


def _observations(paths: RainMinutes, tracks: Sequence[Track], count: int) -> Observations:
    sums = partial(_step_sums, paths, count=count)
    known_minutes = sums(paths.known_share)
    known_h = np.where(known_minutes >= LEAST_KNOWN_MINUTES, known_minutes / 60, np.nan)
    return Observations(
        tracks=tracks,
        rain_mm_h=sums(paths.rain_mm) / known_h,
        error_mm_h=(sums(paths.high_mm) - sums(paths.low_mm)) / known_h / np.float32(2 * Z_90),
        lower_bound=(sums(paths.lower_bound) > 0) & np.isfinite(known_h),
        is_gauge=np.zeros(len(tracks), bool),
        step_minutes=FRAME_MINUTES,
    )


def _grid(tracks: Sequence[Track], choice: MapChoice) -> Grid:
    """The cells within reach, made larger if there would be many more than `MOST_CELLS`."""
    rough = Grid(tracks, choice.reach_km / 2, choice.reach_km)
    least_km = rough.cell_km * np.sqrt(len(rough) / MOST_CELLS)
    return Grid(tracks, max(choice.cell_km, min(least_km, choice.reach_km)), choice.reach_km)


def _paths_near(shapes: Sequence[shapely.Geometry], tracks: Sequence[Track]) -> sparse.csr_array:
    """Which paths weigh most in each area, as [area, path]: those in or near it, and the nearest."""
    centre = tracks[0].longitude
    ends = np.array([[(each.longitude, each.latitude), (each.far_longitude, each.far_latitude)] for each in tracks])
    ends[:, :, 0] += np.array([turns_deg(each.longitude, centre) for each in tracks])[:, None]
    tree = shapely.STRtree(shapely.convex_hull(shapely.multipoints(ends)))
    moved = [near_longitude(shape, centre) for shape in shapes]
    pairs = np.hstack([tree.query(moved, "dwithin", NEAR_KM / KM_PER_DEGREE), tree.query_nearest(moved)])
    return sparse.csr_array((np.ones(pairs.shape[1], np.float32), tuple(pairs)), (len(shapes), len(tracks)))


class LiveMap:
    """The rain between the paths. It holds no gauges and no radar, since their checks need whole days."""

    def __init__(self, campaign: Campaign, paths: RainMinutes, tracks: Sequence[Track]) -> None:
        self.campaign = campaign
        self.paths = paths
        self.tracks = tracks
        self.choice = MapChoice.of(campaign.settings, FRAME_MS, merge=())
        self.field = partial(METHODS[self.choice.method], reach_km=self.choice.reach_km)
        self.grid = _grid(tracks, self.choice) if paths.known_share.any() else None

    def frames(self) -> Frames | None:
        """The last hour's map, or None if no path knows any of it."""
        observations = _observations(self.paths, self.tracks, FITTED_STEPS)
        steps = np.arange(FITTED_STEPS - FRAME_COUNT, FITTED_STEPS)
        known = np.flatnonzero(np.isfinite(observations.rain_mm_h[:, steps]).any(axis=0))
        if self.grid is None or not len(known):
            return None
        steps = steps[: known[-1] + 1]
        last_end_ms = self.paths.end_ms + _overhang_minutes(self.paths) * MINUTE_MS
        end_ms = np.minimum(last_end_ms - (FITTED_STEPS - 1 - steps) * FRAME_MS, self.paths.end_ms)
        grid = self.grid
        rain_mm_h = self.field(observations, grid).rain_mm_h[:, steps].astype(np.float32)
        return Frames(end_ms, grid.rows, grid.columns, grid.latitude_step, float(grid.longitude_step), rain_mm_h)

    def areas(self) -> RainMinutes:
        """Each area's mean rain by the minute. Its known share is of both its ground and the time."""
        area_file = self.campaign.area_file
        ids = [area.area_id for area in area_file.areas]
        minute_count = self.paths.rain_mm.shape[1]
        shape = (len(ids), minute_count)
        if self.grid is None or not ids:
            rain_mm, low_mm, high_mm, known_share = np.zeros((4, *shape), np.float32)
            return RainMinutes(ids, self.paths.end_ms, rain_mm, low_mm, high_mm, known_share, np.zeros(shape, bool))
        overhang = _overhang_minutes(self.paths)
        step_count = -(-(minute_count + overhang) // FRAME_MINUTES)
        step = (np.arange(-minute_count, 0) - overhang) // FRAME_MINUTES + step_count
        observations = _observations(self.paths, self.tracks, step_count)
        rain = area_rain(overlaps(area_file.shapes, self.grid), partial(self.field, observations), step_count)
        # A step's rate stands only for those of its minutes that the network has reached.
        reached = self.paths.known_share.max(axis=0)
        covered = rain.covered_share[:, step]
        rates_mm_h = (rain.rain_mm_h, rain.rain_low_mm_h, rain.rain_high_mm_h)
        rain_mm, low_mm, high_mm = (np.where(covered > 0, each[:, step] * reached / 60, 0) for each in rates_mm_h)
        bounded = (_paths_near(area_file.shapes, self.tracks) @ self.paths.lower_bound > 0) & (rain_mm > 0)
        return RainMinutes(ids, self.paths.end_ms, rain_mm, low_mm, high_mm, covered * reached, bounded)
