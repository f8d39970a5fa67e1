"""The freezing levels that archived NetCDF signal files give for their own sensors. Part of the source `file`."""

from contextlib import suppress
from datetime import date
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kurain_core.days import HOUR_MARKS, around
from kurain_core.errors import KurainError
from kurain_core.pipeline.stages.freezing_level.hours import DAILY_HOLD_H, on_hours
from kurain_core.pipeline.workspace.netcdf_sensors import describes_itself
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.netcdf import is_netcdf
from kurain_core.readers.opensense.readings import Heights, freezing_levels
from kurain_core.readers.unpack import unpack
from kurain_core.store.fingerprint import digest_of_bytes
from kurain_core.store.objects import MissingObjectError
from kurain_core.store.results import SupersededError

NAMING_SETTINGS = {"columns", "ignore_columns", "id"}


def digests(work: Workspace, day: date) -> list[str]:
    """The digest of each file that the day's levels may come from, and any settings that name its variables."""
    contents = [work.signals.entries()[name].content for name in _names_around(work, day)]
    naming = work.campaign.settings.signals.model_dump_json(include=NAMING_SETTINGS, exclude_defaults=True)
    return contents if not contents or naming == "{}" else [*contents, naming]


def levels_m(work: Workspace, day: date, sensors: list[str]) -> NDArray[np.float64]:
    """The levels as [sensor, hour]. Where two files differ on a stamp, the later name wins."""
    files: list[Heights] = []
    for name in _names_around(work, day):
        files += work.once(f"heights {name}", partial(_read, work, name))
    hourly_m = np.full((len(sensors), HOUR_MARKS), np.nan)
    for row, sensor_id in enumerate(sensors):
        series = [heights[sensor_id] for heights in reversed(files) if sensor_id in heights]
        if series:
            times_ms, values_m = map(np.concatenate, zip(*series, strict=True))
            times_ms, first = np.unique(times_ms, return_index=True)
            hourly_m[row] = on_hours(day, times_ms, values_m[first], DAILY_HOLD_H)
    return hourly_m


def _names_around(work: Workspace, day: date) -> list[str]:
    """The NetCDF signal files that cover the day or a neighbour of it."""
    netcdf_names = work.once("NetCDF signal files", lambda: set(filter(describes_itself, work.signals.notable())))
    names_by_day = work.signals.days()
    if not netcdf_names:
        return []
    return sorted({name for near in around(day) for name in names_by_day.get(near, ()) if name in netcdf_names})


def _read(work: Workspace, name: str) -> list[Heights]:
    """The levels of each NetCDF file in an archived dump, which may be a zip of several."""
    key = f"raw/signals/{name}"
    entry = work.signals.entries()[name]
    try:
        data = work.objects.get(key)
    except MissingObjectError:
        raise SupersededError(f"{work.objects.url}/{key}") from None
    if digest_of_bytes(data) != entry.content:
        if entry.damaged:
            return []
        raise SupersededError(f"{work.objects.url}/{key}")
    found = []
    for member in unpack(f"signals/{name}", data):
        # Heights that cannot be read must not cost the signals: the next source serves.
        with suppress(KurainError):
            if is_netcdf(*member):
                found.append(freezing_levels(*member, work.campaign.settings.signals))
    return found
