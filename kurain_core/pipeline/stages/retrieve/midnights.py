"""The deep fades just before a day and just after it, as the baseline stage found them."""

from datetime import date

import numpy as np

from kurain_core.days import DAY_MINUTES, MINUTE_MS, ONE_DAY
from kurain_core.pipeline.stage import Inputs
from kurain_core.pipeline.workspace.arrays import list_values, read_channel_table
from kurain_core.pipeline.workspace.samples import read_samples
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.retrieval.rain.lost_lock import Sides
from kurain_core.retrieval.series import Floats

COLUMNS = ("beyond_minute", "beyond_level_db", "beyond_fade_db")
DUMPS_BESIDE = "dumps of the days beside"


def planned_inputs(work: Workspace, day: date) -> Inputs:
    """The dumps that are read if a terrestrial link may have blacked out across midnight."""
    if not (
        work.results.stamps("baseline")[day].facts.get("fades_beyond") and work.campaign.network_on(day).terrestrial
    ):
        return {}
    return {DUMPS_BESIDE: [work.results.digest("ingest", other) for other in (day - ONE_DAY, day + ONE_DAY)]}


def _received_dbm(work: Workspace, day: date, minute: Floats) -> Floats:
    """[2, channel]: each terrestrial channel's weakest received level in these minutes of the days beside."""
    network = work.campaign.network_on(day)
    received_dbm = np.full_like(minute, np.nan)
    for side, other in enumerate((day - ONE_DAY, day + ONE_DAY)):
        rows = [row for row in network.terrestrial if np.isfinite(minute[side, row])]
        if not rows or other not in work.results.stamps("ingest"):
            continue
        samples = read_samples(work, other, [network.channels[row] for row in rows])
        for row, levels in zip(rows, samples.terrestrial.values(), strict=True):
            inside = levels.time_ms // MINUTE_MS == minute[side, row] % DAY_MINUTES
            received_dbm[side, row] = np.fmin.reduce(levels.received_dbm[inside], initial=np.nan)
    return received_dbm


def read_fades_beyond(work: Workspace, day: date) -> Sides:
    """Each channel's deep fade before the day and after it, or NaN."""
    table = read_channel_table(work, "baseline", day, COLUMNS)
    minute, level_db, fade_db = (list_values(table, name).reshape(-1, 2).T for name in COLUMNS)
    return Sides(minute.astype(float) * MINUTE_MS, level_db, fade_db, _received_dbm(work, day, minute))
