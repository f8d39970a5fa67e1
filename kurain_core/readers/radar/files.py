"""Opening a radar file of any kind. Its content tells the kind, and its name does not."""

from collections.abc import Callable
from typing import TypeVar

from kurain_core.campaign.radar_settings import RadarSettings
from kurain_core.readers.netcdf import is_netcdf, opened
from kurain_core.readers.radar.along_paths import PathRain, has_paths, netcdf_rain, table_rain
from kurain_core.readers.radar.cf import cf_images
from kurain_core.readers.radar.images import Images
from kurain_core.readers.radar.odim import odim_images
from kurain_core.readers.unpack import unpack

T = TypeVar("T")


def _read_part(label: str, data: bytes, settings: RadarSettings, use: Callable[[Images | PathRain], T]) -> T:
    if not is_netcdf(label, data):
        return use(table_rain(label, data))
    with odim_images(label, data, settings) as images:
        if images:
            return use(images)
    with opened(label, data) as file:
        return use(netcdf_rain(file) if has_paths(file) else cf_images(file, settings))


def read_radar_file(label: str, data: bytes, settings: RadarSettings, use: Callable[[Images | PathRain], T]) -> list[T]:
    """What `use` makes of a file, or of each file in a zip. Values are read on demand, and only while `use` runs."""
    return [_read_part(part_label, part, settings, use) for part_label, part in unpack(label, data)]
