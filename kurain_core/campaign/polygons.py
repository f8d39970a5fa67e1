"""A GeoJSON geometry as a valid shape in longitude and latitude, or an error that says what is wrong with it."""

import re
from typing import Any

import numpy as np
import shapely

from kurain_core.errors import KurainError
from kurain_core.physics.geometry import distance_km

NOT_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")
# A polygon is taken to be swapped if it lies this far from every sensor, and swapping brings it several times nearer.
FAR_KM = 100.0
TIMES_NEARER = 4
# A ring that jumps by more than this, and less than a whole turn, crosses the date line.
DATE_LINE_JUMP_DEG = 270
SWAP = "GeoJSON gives longitude first. Write each point as [longitude, latitude]."
REPROJECT = "Save the file in EPSG:4326, for example with `ogr2ogr -t_srs EPSG:4326 new.geojson areas.geojson`."
REDRAW = "Draw it again, or save it again from your GIS."


def _polygons(geometry: Any, where: str) -> list[Any]:
    """The coordinates of each polygon of a geometry."""
    if not isinstance(geometry, dict):
        raise KurainError(where, "it has no geometry", "Give it a Polygon, or remove it.")
    kind = geometry.get("type")
    if kind in NOT_AREAS:
        raise KurainError(where, f"it is a {kind}, which covers no ground", "Make it a Polygon, or remove it.")
    if kind not in ("Polygon", "MultiPolygon", "GeometryCollection"):
        cause = f"its type is {kind}" if kind else "it has no type"
        raise KurainError(where, cause, "Save it as a GeoJSON Polygon or MultiPolygon.")
    members = geometry.get("geometries" if kind == "GeometryCollection" else "coordinates")
    if not isinstance(members, list) or not members:
        raise KurainError(where, "it has no coordinates", REDRAW)
    if kind == "GeometryCollection":
        return [polygon for member in members for polygon in _polygons(member, where)]
    return [members] if kind == "Polygon" else members


def _ring(points: Any, where: str) -> np.ndarray:
    """A closed ring as [point, (longitude, latitude)], without heights."""
    try:
        ring = np.array([point[:2] for point in points], float)
    except (TypeError, ValueError, KeyError, OverflowError):
        ring = np.empty(0)
    if ring.shape[1:] != (2,) or not np.isfinite(ring).all():
        remedy = "A Polygon is a list of rings, and a ring is a list of [longitude, latitude]."
        raise KurainError(where, "its coordinates are not rings of pairs of numbers", remedy)
    largest_x, largest_y = np.abs(ring).max(axis=0)
    if max(largest_x, largest_y) > 360 or min(largest_x, largest_y) > 90:
        x, y = ring[np.abs(ring).max(axis=1).argmax()]
        cause = f"its coordinates, such as [{x:.10g}, {y:.10g}], are projected and not degrees"
        raise KurainError(where, cause, REPROJECT)
    if largest_y > 90:
        raise KurainError(where, f"it has a latitude of {largest_y:g}°, so its coordinates seem swapped", SWAP)
    if len(np.unique(ring, axis=0)) < 3:
        raise KurainError(where, "a ring has fewer than three different points", REDRAW)
    if not np.allclose(ring[0], ring[-1], rtol=0, atol=1e-9):
        cause = f"a ring is not closed: it starts at {ring[0].tolist()} and ends at {ring[-1].tolist()}"
        raise KurainError(where, cause, "Repeat the ring's first point at its end.")
    ring[-1] = ring[0]
    if np.ptp(ring[:, 0]) < 360:
        ring[:, 0] = np.unwrap(ring[:, 0], discont=DATE_LINE_JUMP_DEG, period=360)
    return ring


def _fault_place(shape: shapely.Geometry) -> str:
    """Where a shape is invalid, as words. GEOS gives the place in brackets after its reason."""
    found = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(shape))
    return f" near longitude {float(found[1]):.5f}, latitude {float(found[2]):.5f}" if found else ""


def _mended(polygon: shapely.Polygon, cause: str, where: str) -> shapely.Geometry:
    """The polygon as a valid shape, if that leaves its size as it is.

    Catchments traced from a raster often touch themselves at a corner, which leaves no doubt about what is inside.
    """
    if polygon.is_valid:
        return polygon
    mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if mended.is_empty:
        raise KurainError(where, "it encloses no ground", REDRAW)
    if not np.isclose(mended.area, polygon.area, rtol=1e-9, atol=0):
        remedy = 'Correct the points there, or use "Fix geometries" in QGIS.'
        raise KurainError(where, cause + _fault_place(polygon), remedy)
    return mended


def _polygon(coordinates: Any, where: str) -> shapely.Geometry:
    if not isinstance(coordinates, list) or not coordinates:
        raise KurainError(where, "one of its polygons has no ring", REDRAW)
    shell, *holes = (_ring(points, where) for points in coordinates)
    for hole in holes:
        hole[:, 0] += 360 * round((shell[:, 0].mean() - hole[0, 0]) / 360)
    for ring in (shell, *holes):
        _mended(shapely.Polygon(ring), "its outline crosses itself (a self-intersection)", where)
    cause = "a hole crosses the outline or another hole, or lies outside,"
    return _mended(shapely.Polygon(shell, holes), cause, where)


def _nearest_km(shape: shapely.Geometry, longitudes: np.ndarray, latitudes: np.ndarray) -> float:
    """The distance from the shape's bounding box to the nearest of some places."""
    west, south, east, north = shape.bounds
    longitudes = longitudes + 360 * np.round(((west + east) / 2 - longitudes) / 360)
    return float(distance_km(latitudes, longitudes, latitudes.clip(south, north), longitudes.clip(west, east)).min())


def _check_order(shape: shapely.Geometry, where: str, sensor_places: np.ndarray) -> None:
    """Refuse a shape that lies far from the sensors, and would lie by them with its coordinates swapped."""
    if not len(sensor_places):
        return
    latitudes, longitudes = sensor_places.T
    away_km = _nearest_km(shape, longitudes, latitudes)
    if away_km <= FAR_KM:
        return
    swapped_km = _nearest_km(shapely.transform(shape, np.fliplr), longitudes, latitudes)
    if swapped_km < min(FAR_KM, away_km / TIMES_NEARER):
        cause = f"it lies {away_km:,.0f} km from the nearest sensor, and its latitude and longitude seem swapped"
        raise KurainError(where, cause, SWAP)


def read_shape(geometry: Any, where: str, sensor_places: np.ndarray) -> shapely.Geometry:
    """The ground that a geometry covers. Parts that overlap count once."""
    parts = [_polygon(coordinates, where) for coordinates in _polygons(geometry, where)]
    shape = parts[0] if len(parts) == 1 else shapely.union_all(parts)
    _check_order(shape, where, sensor_places)
    return shape
