"""The Now page's maps: the last hour's frames, with the sensors and the warnings on them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from kurain_core.campaign.areas import read_areas
from kurain_core.fields.tracks import Track
from kurain_core.pipeline.live.figures import Frames, Latest, Sensors, State
from kurain_core.pipeline.live.rain_warnings.records import RainWarning
from kurain_core.report.mapping.shading import RATES
from kurain_core.report.mapping.view import MapView
from kurain_page.maps import PIXELS_ACROSS, Ground, MappedSensor, RegionMap, network_regions, region_map

STATE_LABELS = {
    State.REPORTING: "reporting",
    State.SILENT: "silent",
    State.SET_ASIDE: "set aside",
    State.NO_RATE: "no rain rate",
    State.CLOCK_AHEAD: "clock ahead",
}


def frame_pixels(frames: Frames, view: MapView) -> np.ndarray:
    """The rain of the cell under each pixel, as [row from the top, column, frame]. NaN where there is no cell."""
    pixels = view.pixels(PIXELS_ACROSS)
    # The lattice may count its longitudes from the other side of the date line.
    lattice_longitude = np.median(frames.columns) * frames.longitude_step
    longitude = pixels[..., 1] + 360 * round((lattice_longitude - view.middle_longitude) / 360)
    rows = np.floor(pixels[..., 0] / frames.latitude_step).astype(np.int64)
    columns = np.floor(longitude / frames.longitude_step).astype(np.int64)
    wanted = (rows << 32) + columns
    cells = (frames.rows.astype(np.int64) << 32) + frames.columns
    order = np.argsort(cells)
    cell = order[np.searchsorted(cells, wanted, sorter=order).clip(max=len(cells) - 1)]
    return np.where((cells[cell] == wanted)[..., None], frames.rain_mm_h[cell], np.nan)


def _hint(state: str, hour_mm: float) -> str:
    if state != State.REPORTING or np.isnan(hour_mm):
        return f"{STATE_LABELS[State(state)]}, rain unknown"
    return f"{hour_mm:.1f} mm in 1 h"


def _mapped_sensors(sensors: Sensors, warned: set[str]) -> list[MappedSensor]:
    ends = np.column_stack([sensors.latitude, sensors.longitude, sensors.far_latitude, sensors.far_longitude])
    hour = sensors.windows["1h"]
    columns = (ends, sensors.terrestrial, sensors.state, hour.lower_bound, hour.rain_mm)
    rows = zip(sensors.ids, *(column.tolist() for column in columns), strict=True)
    return [
        MappedSensor(name, Track(*track), is_link, state == State.REPORTING, bound, _hint(state, mm), name in warned)
        for name, track, is_link, state, bound, mm in rows
    ]


def now_maps(folder: Path, latest: Latest, warnings: Sequence[RainWarning], reach_km: float) -> list[RegionMap]:
    """The map of each of the network's largest regions, with an image for every frame."""
    sensors = latest.sensors
    areas = read_areas(folder, np.column_stack([sensors.latitude, sensors.longitude])).areas
    ground = Ground({}, areas, reach_km, {each.place_id for each in warnings if each.kind == "area"})
    mapped = _mapped_sensors(sensors, {each.place_id for each in warnings if each.kind == "sensor"})
    maps = []
    for region in network_regions(mapped, ground):
        frames_mm_h = np.moveaxis(frame_pixels(latest.frames, region.view), -1, 0) if latest.frames else ()
        maps.append(region_map(region, ground, [RATES.image(rain_mm_h) for rain_mm_h in frames_mm_h]))
    return maps
