"""The source `file`: the campaign's freezing_level.csv, one series for all sensors.

Where that has no level, a NetCDF signal file may give one for its own sensors.
"""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from kurain_core.errors import KurainError
from kurain_core.pipeline.stages.freezing_level import signal_files
from kurain_core.pipeline.stages.freezing_level.hours import DAILY_HOLD_H, on_hours
from kurain_core.pipeline.stages.freezing_level.source import Basis, SourceKind
from kurain_core.pipeline.workspace.netcdf_sensors import describes_itself
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.freezing_level.own_file import read_freezing_file
from kurain_core.readers.freezing_level.points import Site
from kurain_core.readers.tables.lists import list_path

KIND = SourceKind.FILES
pull = None


def basis(work: Workspace, day: date) -> Basis:
    """The file's level at each hour and, if some hour has none, the digests of the signal files that may fill it."""
    shared_m = levels_m(work, day, [])
    inputs = shared_m.tolist()
    if _needs_signal_files(work, shared_m):
        inputs += signal_files.digests(work, day)
    return Basis(inputs, complete=bool(np.isfinite(shared_m).all()))


def levels_m(work: Workspace, day: date, sites: list[Site]) -> NDArray[np.float64]:
    """The file's level at each hour, whatever the site."""
    times_ms, values_m = work.once("freezing_level.csv", lambda: _read(work))
    return on_hours(day, times_ms, values_m, DAILY_HOLD_H)


def by_sensor_m(work: Workspace, day: date, sensors: list[str]) -> NDArray[np.float64]:
    """The levels as [sensor, hour]: the file's, with its gaps filled from the signal files."""
    shared_m = levels_m(work, day, [])
    if _needs_signal_files(work, shared_m):
        return np.where(np.isnan(shared_m), signal_files.levels_m(work, day, sensors), shared_m)
    return np.broadcast_to(shared_m, (len(sensors), len(shared_m)))


def _needs_signal_files(work: Workspace, shared_m: NDArray[np.float64]) -> bool:
    """Whether they may fill a gap. Only dishes' files give levels, and links' files are slow to read."""
    return not np.isfinite(shared_m).all() and work.campaign.has_dishes


def _read(work: Workspace) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The file's times and levels. It may be missing, unless nothing else could give the dishes a level."""
    path = list_path(work.campaign.folder, "freezing_level")
    if path.exists() or path.is_symlink():
        return read_freezing_file(path, work.settings.signals)
    only_source = work.settings.freezing_level.sources == ("file",)
    if only_source and work.campaign.has_dishes and not any(map(describes_itself, work.signals.notable())):
        raise KurainError(
            path,
            "it is missing, and campaign.toml names no other source of the freezing level",
            'Provide it with the columns time and freezing_level_m, or add "climatology" to [freezing_level] sources.',
        )
    return np.empty(0, np.int64), np.empty(0)
