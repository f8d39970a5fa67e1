"""What a map draws over the rain: coasts, areas, sensors, gauges, names and a scale bar, as SVG paths."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from kurain_core.campaign.areas import Area
from kurain_core.fields.areas import near_longitude
from kurain_core.fields.tracks import Track
from kurain_core.report.mapping.coasts import geography
from kurain_core.report.mapping.shading import ROUND_STEPS
from kurain_core.report.mapping.view import MapView

# Up to this many sensors, gauges or areas are named and drawn boldly. More would hide the rain.
FEW = 30
LEAST_WEIGHT = 0.55
# Beyond this many, paths would hide the rain and weigh on the page. Sensors are then dots, at most one in each square.
CROWD = 1000
CROWD_SQUARE = 6
# In the picture's units.
FINEST_DETAIL = 0.25
LETTER_WIDTH = 5.8
LINE_HEIGHT = 11
LONGEST_NAME = 18


class Label(NamedTuple):
    """Text, with the left end of its baseline on the picture."""

    text: str
    x: float
    y: float
    kind: str
    """Its CSS class."""


class Frame(NamedTuple):
    """One picture of rain under an overlay."""

    caption: str
    image: str
    saturated: str = ""
    """The SVG path of the rings round saturated links."""
    bar_share: float = 0.0
    """The height of its bar in a row of frames, from 0 to 1."""


@dataclass(frozen=True)
class Overlay:
    """All that stays the same from frame to frame. Each layer is an SVG path, which is empty if it shows nothing."""

    view: MapView
    land: str
    has_coast: bool
    """A view with no land is left plain: its island may be too small for the source."""
    borders: str
    areas: str
    links: str
    dish_tracks: str
    dishes: str
    gauges: str
    weight: float
    """How boldly the sensors are drawn, up to 1."""
    ticks: str
    scale_bar: str
    labels: list[Label]


def _path(lines: Iterable[np.ndarray]) -> str:
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line.tolist()) for line in lines)


def _outline(view: MapView, shapes: Sequence[shapely.Geometry] | np.ndarray) -> str:
    """The path along lines or round polygons, with no more detail than the picture can show."""
    parts = shapely.get_parts(shapely.transform(np.array(shapes, object), view.on_picture))
    parts = shapely.simplify(parts, FINEST_DETAIL)
    lines = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) == 1]]
    return _path(shapely.get_coordinates(line) for line in lines if not line.is_empty)


def _marks(view: MapView, spots: np.ndarray, shape: str) -> str:
    """A small shape, as relative steps of a path, at each spot that is on the picture."""
    distinct = np.unique(spots[view.holds(spots)].round(1), axis=0)
    return "".join(f"M{x},{y}{shape}" for x, y in distinct.tolist())


def _thinned(view: MapView, spots: np.ndarray) -> np.ndarray:
    """The spots that are on the picture. Of a crowd, only the first in each small square is kept."""
    spots = spots[view.holds(spots)]
    if len(spots) <= CROWD:
        return spots
    _, first = np.unique(spots // CROWD_SQUARE @ [view.height, 1], return_index=True)
    return spots[first]


def dots(view: MapView, spots: np.ndarray) -> str:
    """The path of a dot at each spot. It shows when it is drawn with round caps."""
    return _marks(view, _thinned(view, spots), "h0")


def diamonds(view: MapView, spots: np.ndarray) -> str:
    """The path of a diamond round each spot."""
    size = round(7 * _weight(3 * len(spots)))
    return _marks(view, _thinned(view, spots), f"m0,-{size}l{size},{size} -{size},{size} -{size},-{size}z")


def _circle(radius: float) -> str:
    arc = f"a{radius:.1f},{radius:.1f} 0 1 0"
    return f"m{-radius:.1f},0{arc} {2 * radius:.1f},0{arc} {-2 * radius:.1f},0"


def _triangle(radius: float) -> str:
    return f"m0,{-radius:.1f}l{0.9 * radius:.1f},{1.6 * radius:.1f}h{-1.8 * radius:.1f}z"


def _ends(view: MapView, tracks: Sequence[Track]) -> np.ndarray:
    """The tracks on the picture, as [track, near or far end, (right, down)]."""
    ends = np.array([list(vars(track).values()) for track in tracks]).reshape(-1, 2, 2)[..., ::-1]
    ends[..., 0] += 360 * np.round((view.middle_longitude - ends[:, :1, 0]) / 360)
    return view.on_picture(ends)


def sensor_spots(view: MapView, tracks: Sequence[Track], terrestrial: np.ndarray) -> np.ndarray:
    """Where each sensor is marked, as [track, (right, down)]: a link at its middle, and a dish where it stands."""
    ends = _ends(view, tracks)
    return np.where(terrestrial[:, None], ends.mean(axis=1), ends[:, 0])


def track_lines(view: MapView, tracks: Sequence[Track]) -> str:
    """The path along some tracks."""
    return _path(_ends(view, tracks))


def _weight(count: int) -> float:
    return max(LEAST_WEIGHT, min(1, FEW / max(count, 1)) ** 0.4)


def saturation_rings(view: MapView, tracks: Sequence[Track]) -> str:
    """The path of a ring round the middle of each track."""
    return _marks(view, _thinned(view, _ends(view, tracks).mean(axis=1)), _circle(6 * _weight(3 * len(tracks))))


def _round_below(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than the value."""
    steps = np.append(ROUND_STEPS[:6] / 100, ROUND_STEPS)
    return float(steps[steps <= value].max(initial=steps[0]))


def _degrees(value: float, sides: str) -> str:
    value = round((value + 180) % 360 - 180, 4)
    return f"{abs(value):g}°{sides[value < 0]}"


def _ticks(view: MapView) -> tuple[str, list[Label]]:
    """Round longitudes along the top edge, and round latitudes along the left."""
    path = ""
    labels = []
    step = _round_below((view.east - view.west) / 2)
    for longitude in np.arange(np.ceil(view.west / step), view.east / step) * step:
        x, _ = view.on_picture(np.array([longitude, 0])).round(1).tolist()
        if 45 < x < view.width - 45:
            path += f"M{x},0v9"
            labels.append(Label(_degrees(float(longitude), "EW"), x + 2, 10, "degrees"))
    step = _round_below((view.north - view.south) / 2)
    for latitude in np.arange(np.ceil(view.south / step), view.north / step) * step:
        _, y = view.on_picture(np.array([0, latitude])).round(1).tolist()
        if 15 < y < view.height - 22:
            path += f"M0,{y}h9"
            labels.append(Label(_degrees(float(latitude), "NS"), 2, y - 2, "degrees"))
    return path, labels


def _box(label: Label) -> shapely.Geometry:
    return shapely.box(label.x, label.y - LINE_HEIGHT + 2, label.x + LETTER_WIDTH * len(label.text), label.y + 2)


def _placed(view: MapView, wanted: Sequence[Label], fixed: Sequence[Label], marks: np.ndarray) -> list[Label]:
    """The fixed labels, and each wanted one by its spot, clear of the others and of `marks`. It may find no room."""
    picture = shapely.box(0, 0, view.width, view.height)
    labels = list(fixed)
    taken = [*map(_box, fixed), shapely.multipoints(marks)]
    for name, x, y, kind in wanted:
        text = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
        width = LETTER_WIDTH * len(text)
        corners = [(5, -5), (-5 - width, -5), (5, 13), (-5 - width, 13), (-width / 2, -12), (-width / 2, 20)]
        for right, down in [(-width / 2, 3), *corners] if kind == "area" else corners:
            label = Label(text, round(x + right, 1), round(y + down, 1), kind)
            box = _box(label)
            if picture.covers(box) and not shapely.intersects(box, taken).any():
                labels.append(label)
                taken.append(box)
                break
    return labels


def _names(view: MapView, names: Iterable[str], spots: np.ndarray, kind: str) -> list[Label]:
    """A label at each spot on the picture, if they are few."""
    spot_of = {name: spot for name, spot in zip(names, spots, strict=True) if view.holds(spot)}
    return [Label(name, x, y, kind) for name, (x, y) in spot_of.items()] if len(spot_of) <= FEW else []


def _areas_in_view(view: MapView, areas: Sequence[Area]) -> dict[str, shapely.Geometry]:
    """The part of each area that is in view, if any is."""
    bounds = shapely.box(*view.outer_bounds)
    seen = {area.area_id: near_longitude(area.shape, view.middle_longitude) & bounds for area in areas}
    return {name: shape for name, shape in seen.items() if shape.area}


def area_outlines(view: MapView, areas: Sequence[Area]) -> str:
    """The path round some areas."""
    return _outline(view, list(_areas_in_view(view, areas).values()))


def overlay(
    view: MapView,
    tracks: Sequence[Track],
    terrestrial: np.ndarray,
    gauges: Mapping[str, tuple[float, float]],
    areas: Sequence[Area] = (),
    track_names: Sequence[str] | None = None,
) -> Overlay:
    """The layers of a view. Each gauge has its latitude and longitude. With `track_names`, instruments are named."""
    ends = _ends(view, tracks)
    gauge_spots = _ends(view, [Track(*place, *place) for place in gauges.values()])[:, 0]
    seen = _areas_in_view(view, areas)
    area_spots = view.on_picture(shapely.get_coordinates([shape.point_on_surface() for shape in seen.values()]))

    wanted = []
    if track_names is not None:
        track_spots = sensor_spots(view, tracks, terrestrial)
        wanted += _names(view, gauges, gauge_spots, "name") + _names(view, track_names, track_spots, "name")
    wanted += _names(view, seen, area_spots, "area")
    ticks, fixed = _ticks(view)
    bar_km = _round_below(view.width_km / 4)
    bar_length = round(bar_km / view.width_km * view.width, 1)
    fixed.append(Label(f"{bar_km:g} km", bar_length + 12, view.height - 6, "name"))

    weight = _weight(len(tracks))
    world = geography(view.outer_bounds)
    land_share = shapely.area(world.shores).sum() / shapely.box(*view.outer_bounds).area
    return Overlay(
        view=view,
        land=_outline(view, world.shores),
        has_coast=bool(land_share and not np.isclose(land_share, 1)),
        borders=_outline(view, world.borders),
        areas=_outline(view, list(seen.values())),
        links=_path(ends[terrestrial]),
        dish_tracks=_path(ends[~terrestrial]),
        dishes=_marks(view, ends[~terrestrial, 0], _circle(2.5 * weight)),
        gauges=_marks(view, gauge_spots, _triangle(5 * _weight(3 * len(gauges)) ** 0.6)),
        weight=round(weight, 2),
        ticks=ticks,
        scale_bar=f"M8,{view.height - 9}h{bar_length}",
        labels=_placed(view, wanted, fixed, np.vstack([gauge_spots, ends[~terrestrial, 0]])),
    )
