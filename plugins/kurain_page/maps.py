"""A network's maps for a page: the report's layers, with each sensor's state on top."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from kurain_core.campaign.areas import Area
from kurain_core.fields.tracks import Track, regions
from kurain_core.report.mapping import layers
from kurain_core.report.mapping.framing import MOST_REGIONS, REGION_GAP_KM, view_of
from kurain_core.report.mapping.view import MapView

PIXELS_ACROSS = 120
# More names would hide the rain.
MOST_NAMED = 8
# Up to this many sensors can be pointed at on one map. Beyond that, they are found by the search.
MOST_SPOTS = 300
# In the picture's units.
DOT_SIZE = 5.5
CROWD_DOT_SIZE = 1.6


class MappedSensor(NamedTuple):
    """A sensor as a map shows it."""

    name: str
    track: Track
    terrestrial: bool
    known: bool
    """If its rain is not known, it is grey."""
    saturated: bool
    hint: str
    """Shown when it is pointed at."""
    warned: bool = False


class Spot(NamedTuple):
    """A sensor that can be pointed at, with its place on the picture."""

    name: str
    hint: str
    x: float
    y: float


class Ground(NamedTuple):
    """What is on a map beside the sensors."""

    gauges: Mapping[str, tuple[float, float]]
    areas: Sequence[Area]
    reach_km: float
    warned_areas: Collection[str] = ()


@dataclass(frozen=True)
class Region:
    """Sensors that share a map."""

    view: MapView
    sensors: list[MappedSensor]


@dataclass(frozen=True)
class RegionMap:
    """A region's map, ready for the page. Each str is an SVG path."""

    overlay: layers.Overlay
    images: list[str]
    """The data URI of each frame's rain."""
    reporting: str
    silent: str
    silent_tracks: str
    saturated: str
    warned: str
    dot_size: float
    spots: list[Spot]
    sensor_count: int


def network_regions(sensors: Sequence[MappedSensor], ground: Ground) -> list[Region]:
    """The largest regions of a network."""
    if not sensors:
        return []
    places = np.array([(sensor.track.latitude, sensor.track.longitude) for sensor in sensors])
    shapes = [area.shape for area in ground.areas]
    found = []
    for rows in regions(places, REGION_GAP_KM)[:MOST_REGIONS]:
        members = [sensors[row] for row in rows.tolist()]
        view = view_of([each.track for each in members], list(ground.gauges.values()), shapes, ground.reach_km)
        found.append(Region(view, members))
    return found


def region_map(region: Region, ground: Ground, images: list[str]) -> RegionMap:
    """A region's layers. Its size is bounded, however many sensors it has."""
    view = region.view
    sensors = region.sensors
    tracks = [sensor.track for sensor in sensors]

    def where(holds: Callable[[MappedSensor], bool]) -> np.ndarray:
        return np.fromiter(map(holds, sensors), bool, len(sensors))

    terrestrial = where(lambda sensor: sensor.terrestrial)
    known = where(lambda sensor: sensor.known)
    spots = layers.sensor_spots(view, tracks, terrestrial)
    is_crowd = len(sensors) > layers.CROWD
    drawn = np.full(len(sensors), not is_crowd)
    names = [sensor.name for sensor in sensors] if len(sensors) <= MOST_NAMED else None
    overlay = layers.overlay(
        view, list(compress(tracks, drawn)), terrestrial[drawn], ground.gauges, ground.areas, names
    )
    warned_areas = [area for area in ground.areas if area.area_id in ground.warned_areas]
    warned_spots = spots[where(lambda sensor: sensor.warned)]
    pointable = zip(sensors, spots.round(1).tolist(), strict=True) if len(sensors) <= MOST_SPOTS else ()
    return RegionMap(
        overlay=overlay,
        images=images,
        reporting=layers.dots(view, spots[known]),
        silent=layers.dots(view, spots[~known]),
        silent_tracks=layers.track_lines(view, list(compress(tracks, drawn & ~known))),
        saturated=layers.saturation_rings(view, [sensor.track for sensor in sensors if sensor.saturated]),
        warned=layers.area_outlines(view, warned_areas) + layers.diamonds(view, warned_spots),
        dot_size=CROWD_DOT_SIZE if is_crowd else round(DOT_SIZE * overlay.weight, 1),
        spots=[Spot(sensor.name, sensor.hint, x, y) for sensor, (x, y) in pointable],
        sensor_count=len(sensors),
    )
