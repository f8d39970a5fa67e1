"""The campaign's freezing_level.csv: one series for all sensors."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from kurain_core.errors import KurainError
from kurain_core.ingest.freezing_file import read_freezing_file
from kurain_core.pipeline.freezing_sources.source import Basis, Site, on_hours
from kurain_core.pipeline.workspace import Workspace

# One value a day must be enough.
HOLD_H = 24


def basis(work: Workspace, day: date) -> Basis:
    levels = levels_m(work, day, [])
    return Basis(levels.tolist(), complete=bool(np.isfinite(levels).all()))


def levels_m(work: Workspace, day: date, sites: list[Site]) -> NDArray[np.float64]:
    return on_hours(day, *work.once("freezing_level.csv", lambda: _read(work)), HOLD_H)


def _read(work: Workspace) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    path = work.campaign.folder / "freezing_level.csv"
    if path.exists() or path.is_symlink():
        return read_freezing_file(path)
    if work.settings.freezing_level.sources == ("file",):
        raise KurainError(
            path,
            "it is missing, and campaign.toml names no other source of the freezing level",
            'Provide it with the columns time and freezing_level_m, or add "climatology" to [freezing_level] sources.',
        )
    return np.empty(0, np.int64), np.empty(0)
