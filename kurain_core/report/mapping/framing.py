"""Which ground a network's maps show."""

from collections.abc import Sequence

import numpy as np
import shapely

from kurain_core.fields.areas import near_longitude
from kurain_core.fields.tracks import KM_PER_DEGREE, Track, central_longitude
from kurain_core.report.mapping.view import MapView

# Sensors that are this far from all others get a map of their own.
REGION_GAP_KM = 150.0
MOST_REGIONS = 4
# A map has this share of its subject's size to spare on each side.
MARGIN_SHARE = 0.07
LEAST_MARGIN_KM = 5.0


def _subject(
    tracks: Sequence[Track], gauges: Sequence[tuple[float, float]], shapes: Sequence[shapely.Geometry], within_km: float
) -> np.ndarray:
    """The [point, (longitude, latitude)] that a map must hold: the tracks, and the gauges and areas near them."""
    centre = central_longitude([track.longitude for track in tracks])

    def unwrapped(points: object) -> np.ndarray:
        points = np.array(points, float).reshape(-1, 2)
        points[:, 0] += 360 * np.round((centre - points[:, 0]) / 360)
        return points

    ends = unwrapped([(each.longitude, each.latitude, each.far_longitude, each.far_latitude) for each in tracks])
    near_deg = within_km / KM_PER_DEGREE / np.array([np.cos(np.radians(ends[:, 1].mean())), 1])
    low = ends.min(axis=0) - near_deg
    high = ends.max(axis=0) + near_deg
    gauge_points = unwrapped([(longitude, latitude) for latitude, longitude in gauges])
    points = [ends, gauge_points[((gauge_points >= low) & (gauge_points <= high)).all(axis=1)]]
    for shape in shapes:
        corners = np.reshape(near_longitude(shape, centre).bounds, (2, 2))
        if (corners[0] < high).all() and (corners[1] > low).all():
            points.append(corners.clip(low, high))
    return np.vstack(points)


def view_of(
    tracks: Sequence[Track],
    gauges: Sequence[tuple[float, float]],
    shapes: Sequence[shapely.Geometry],
    within_km: float,
    least_margin_km: float = LEAST_MARGIN_KM,
) -> MapView:
    """The view of some tracks. It takes in the gauges, as (latitude, longitude), and the areas `within_km` of them."""
    subject = _subject(tracks, gauges, shapes, within_km)
    margin_km = max(least_margin_km, MARGIN_SHARE * MapView.around(subject, least_margin_km).width_km)
    return MapView.around(subject, margin_km)
