"""areas.geojson: the catchments and other polygons whose mean rain is wanted."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kurain_core.errors import KurainError

if TYPE_CHECKING:
    import shapely

FILE_NAME = "areas.geojson"
# The properties that may hold an area's name, in any case. The first that a feature has is used.
NAME_PROPERTIES = (
    *("area_id", "name", "area_name", "catchment_name", "basin_name", "nom", "nome", "nombre", "naam", "namn", "navn"),
    *("catchment", "basin", "label", "title", "catchment_id", "basin_id", "hybas_id", "code", "id", "fid", "objectid"),
)
SAVE_AGAIN = "Save the polygons from your GIS as GeoJSON, in longitude and latitude (EPSG:4326)."


@dataclass(frozen=True)
class Area:
    """A named part of the ground."""

    area_id: str
    shape: shapely.Geometry
    """A valid polygon or multipolygon, with x as longitude and y as latitude."""


@dataclass(frozen=True)
class AreaFile:
    """The sound areas of a campaign, in the file's order, and what is wrong with the others."""

    areas: tuple[Area, ...] = ()
    problems: tuple[KurainError, ...] = ()

    @property
    def shapes(self) -> list[shapely.Geometry]:
        """The shape of each sound area."""
        return [area.shape for area in self.areas]

    @cached_property
    def digest(self) -> str:
        """A digest that changes whenever a sound area's name or shape does."""
        described = [(area.area_id, area.shape.wkb_hex) for area in self.areas]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()


def _document(path: Path) -> Any:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise KurainError(FILE_NAME, f"it cannot be read ({error.strerror})", "Put a readable file there.") from None
    if not data.strip():
        raise KurainError(FILE_NAME, "it is empty", SAVE_AGAIN)
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        where = f"{FILE_NAME}, line {error.lineno}, column {error.colno}"
        raise KurainError(where, f"it is not JSON ({error.msg.lower()})", SAVE_AGAIN) from None
    except (RecursionError, ValueError):
        raise KurainError(FILE_NAME, "it is not GeoJSON", SAVE_AGAIN) from None


def _features(document: Any) -> list[dict[str, Any]]:
    """The features of a collection. A lone feature or geometry, or a bare list of features, is taken for one."""
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise KurainError(FILE_NAME, "it is not a GeoJSON FeatureCollection, Feature or Polygon", SAVE_AGAIN)
    if not features:
        raise KurainError(FILE_NAME, "it holds no polygon", "Add one, or remove the file.")
    return [feature if "geometry" in feature else {"geometry": feature} for feature in features]


def _name(feature: dict[str, Any], number: int) -> str:
    """The feature's name; or else its id, or its number in the file."""
    properties = feature.get("properties")
    by_key = {key.strip().lower(): value for key, value in properties.items()} if isinstance(properties, dict) else {}
    for value in (*map(by_key.get, NAME_PROPERTIES), feature.get("id")):
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, str | int | float) and (name := " ".join(str(value).split())):
            return name.encode(errors="replace").decode()
    return f"area {number}"


def read_areas(folder: Path, sensor_places: np.ndarray) -> AreaFile:
    """The areas of a campaign's folder, or none if it has no such file. A bad file or polygon raises nothing.

    `sensor_places`, as [sensor, (latitude, longitude)], show whether a polygon's coordinates are swapped.
    """
    path = folder / FILE_NAME
    if not path.exists() and not path.is_symlink():
        return AreaFile()
    from kurain_core.campaign.polygons import read_shape

    try:
        features = _features(_document(path))
    except KurainError as error:
        return AreaFile(problems=(error,))
    names = [_name(feature, number) for number, feature in enumerate(features, 1)]
    counts = Counter(names)
    remedy = 'Give each its own "name" property, or join them into one MultiPolygon.'
    problems = [
        KurainError(f'{FILE_NAME}, area "{name}"', f"{count} features have this name", remedy)
        for name, count in counts.items()
        if count > 1
    ]
    areas = []
    for name, feature in zip(names, features, strict=True):
        try:
            shape = read_shape(feature["geometry"], f'{FILE_NAME}, area "{name}"', sensor_places)
        except KurainError as error:
            problems.append(error)
            continue
        if counts[name] == 1:
            areas.append(Area(name, shape))
    return AreaFile(tuple(areas), tuple(problems))
