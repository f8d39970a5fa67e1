"""Where the cells of a NetCDF variable lie: by latitude and longitude, or by x, y and a projection."""

from typing import Any

import numpy as np

from kurain_core.errors import KurainError
from kurain_core.readers.netcdf import File, units
from kurain_core.readers.radar.images import MOST_CELLS, Grid, projected_grid
from kurain_core.store.fingerprint import digest_of_bytes

# The standard names, the units and the usual names of each coordinate.
_LATITUDE = {"latitude", "degrees_north", "degree_north", "degrees_n", "degree_n", "lat", "lats", "latitudes"}
_LONGITUDE = {"longitude", "degrees_east", "degree_east", "degrees_e", "degree_e", "lon", "lons", "longitudes"}
_Y = {"projection_y_coordinate", "grid_latitude", "y", "yc", "rlat", "northing"}
_X = {"projection_x_coordinate", "grid_longitude", "x", "xc", "rlon", "easting"}
_METRES_IN = dict.fromkeys(("m", "meter", "metre"), 1) | dict.fromkeys(("km", "kilometer", "kilometre"), 1000)
_PROJECTION_TEXTS = ("crs_wkt", "spatial_ref", "proj4", "proj4_params", "proj_string", "projdef", "epsg_code")
ADD_PLACES = "Add the variables latitude and longitude, or x and y in metres with a grid_mapping."


def _coordinate(file: File, rain: Any, marks: set[str], ranks: tuple[int, ...]) -> Any:
    """The variable on the rain's dimensions whose standard name, or else unit, axis or name, is among `marks`."""
    for variable in file.dataset.variables.values():
        if variable.ndim not in ranks or not set(variable.dimensions) <= set(rain.dimensions):
            continue
        standard_name = str(getattr(variable, "standard_name", "")).lower()
        hints = {units(variable), str(getattr(variable, "axis", "")).lower(), variable.name.lower()}
        if standard_name in marks or (standard_name not in _LATITUDE | _LONGITUDE | _X | _Y and hints & marks):
            return variable
    return None


def _in_degrees(file: File, latitude: Any, longitude: Any, order: tuple[str, ...]) -> Grid:
    """The grid of cells whose latitude and longitude the file gives."""
    north, east = (file.numbers(variable, *order, dtype=np.float32) for variable in (latitude, longitude))
    if (np.abs(north) > 90).all() or (np.abs(east) > 360).all() or np.isnan(north + east).all():
        raise KurainError(file.name, f"{latitude.name} and {longitude.name} are not in degrees", ADD_PLACES)
    key = str([north.shape, digest_of_bytes(north.tobytes()), digest_of_bytes(east.tobytes())])
    return Grid(key, (len(north), north.shape[1]), lambda rows, columns: (north[rows, columns], east[rows, columns]))


def _projection(file: File, rain: Any) -> Any:
    """A pyproj Transformer to degrees: from the rain's grid mapping, or else from the file's own attributes."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    mapping = file.find(str(getattr(rain, "grid_mapping", "")).partition(":")[0].strip().lower(), "crs", "spatial_ref")
    attributes = {} if mapping is None else mapping.__dict__
    stated = file.dataset.__dict__ | attributes
    text = next((stated[name] for name in _PROJECTION_TEXTS if name in stated), None)
    if "grid_mapping_name" not in attributes and text is None:
        raise KurainError(file.name, f"{rain.name} has x and y, but no projection", ADD_PLACES)
    try:
        crs = CRS.from_cf(attributes) if "grid_mapping_name" in attributes else CRS(str(text))
        return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (ProjError, KeyError) as error:
        raise KurainError(file.name, f"its projection cannot be read ({str(error)[:100]})", ADD_PLACES) from None


def _along_axis(file: File, axis: Any, crs: Any) -> np.ndarray:
    """The values of x or y, in the unit of the projection."""
    values = file.numbers(axis, *axis.dimensions)
    unit = units(axis).removesuffix("s")
    if crs.is_geographic or not unit:
        return values
    if unit not in _METRES_IN:
        raise KurainError(file.name, f"{axis.name} is in {units(axis)}", ADD_PLACES)
    return values * _METRES_IN[unit] / crs.axis_info[0].unit_conversion_factor


def grid_of(file: File, rain: Any) -> tuple[Grid, tuple[str, ...]]:
    """A variable's grid, and the dimensions of its rows and of its columns."""

    def dimensions(north: Any, east: Any) -> tuple[str, ...]:
        order = () if north is None or east is None else tuple(dict.fromkeys(north.dimensions + east.dimensions))
        if np.prod([file.size(name) for name in order], dtype=float) > MOST_CELLS:
            raise KurainError(file.name, f"its grid has more than {MOST_CELLS:,} cells", "Cut out your region.")
        return order

    latitude, longitude = (_coordinate(file, rain, marks, (1, 2)) for marks in (_LATITUDE, _LONGITUDE))
    if len(order := dimensions(latitude, longitude)) == 2:
        return _in_degrees(file, latitude, longitude, order), order
    y_axis, x_axis = (_coordinate(file, rain, marks, (1,)) for marks in (_Y, _X))
    if len(order := dimensions(y_axis, x_axis)) != 2:
        raise KurainError(file.name, f"it does not say where the cells of {rain.name} lie", ADD_PLACES)
    to_degrees = _projection(file, rain)
    crs = to_degrees.source_crs
    x, y = (_along_axis(file, axis, crs) for axis in (x_axis, y_axis))
    key = str([crs.srs, digest_of_bytes(x.tobytes()), digest_of_bytes(y.tobytes())])
    return projected_grid(to_degrees.transform, x, y, key), order
