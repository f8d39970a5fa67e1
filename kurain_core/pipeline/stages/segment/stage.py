"""The segment stage: for each minute of each signal channel, the chance that it is raining."""

from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_MINUTES, OWN_DAY
from kurain_core.errors import KurainError
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.stages.segment import dishes, terrestrial
from kurain_core.pipeline.stages.segment.hours import hours_table
from kurain_core.pipeline.workspace.arrays import (
    KEY_COLUMNS,
    digests_around,
    grid_column,
    grids_with_margins,
    margin_digests,
    read_channel_table,
)
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.jumps import Jumps, find_jumps
from kurain_core.quality.rain_fades import rain_walls_db
from kurain_core.retrieval.series import Floats, Mask
from kurain_core.store.fingerprint import digest_of_bytes

# Coarse enough that the last bits of a float, which differ between processors, rarely show.
PROBABILITY_DECIMALS = 3


def model_weights(work: Workspace) -> bytes:
    """The content of the file that holds the dishes' wet/dry model."""
    path = dishes.weights_path(work)
    try:
        return work.once("weights", path.read_bytes)
    except OSError as error:
        remedy = "Correct wet_dry.weights in campaign.toml, or remove it to use the shipped model."
        raise KurainError(path, f"cannot be read ({error.strerror})", remedy) from None


def _plan(work: Workspace) -> dict[date, Inputs]:
    quality = work.settings.quality
    wet_dry = work.settings.wet_dry
    shared = {
        "wet/dry model": [wet_dry.method, wet_dry.deep_fades, digest_of_bytes(model_weights(work))],
        "quality settings": [quality.level_jump_db, quality.outage_drop_db],
    }
    return {
        day: {
            "levels": digests_around(work, "check", day),
            "sensors.csv": [dishes.shared_paths(work, day), work.campaign.network_on(day).radiometer_of],
            **shared,
            **terrestrial.planned_inputs(work, day),
        }
        for day in work.results.stamps("check")
    }


def _find_jumps(work: Workspace, day: date, level_db: Floats) -> Jumps:
    """The steps and drops in the levels that are too sudden to be rain."""
    network = work.campaign.network_on(day)
    quality = work.settings.quality
    walls_db = rain_walls_db(network)
    return find_jumps(level_db, network.partner_of, quality.level_jump_db, quality.outage_drop_db, walls_db)


def _wet_probability(work: Workspace, day: date, is_signal: Mask, level_db: Floats, step_db: Floats) -> Floats:
    """[channel, minute] for the day, from levels with margins. NaN for a channel that is no signal, or has no level."""
    network = work.campaign.network_on(day)
    judged = np.flatnonzero(is_signal & np.isfinite(level_db[:, OWN_DAY]).any(axis=1)).tolist()
    without_steps_db = level_db - step_db.cumsum(axis=1) if step_db.any() else level_db

    probability = np.full((len(level_db), DAY_MINUTES), np.nan, np.float32)
    if rows := [row for row in judged if row in network.dishes]:
        probability[rows] = dishes.wet_probability(work, network, without_steps_db, rows, model_weights(work))
    probability = dishes.pool_shared_paths(work, day, without_steps_db, probability)
    if rows := [row for row in judged if row in network.terrestrial]:
        probability[rows] = terrestrial.wet_probability(work, day, without_steps_db, rows)
    return probability


def _segment_table(checked: pa.Table, level_db: Floats, jumps: Jumps, probability: Floats) -> pa.Table:
    """The day's grids, without their margins."""
    return pa.table(
        {
            **{name: checked[name] for name in KEY_COLUMNS},
            "level_db": grid_column(level_db[:, OWN_DAY]),
            "step_db": grid_column(jumps.step_db[:, OWN_DAY]),
            # This stage's flags all lie in the lower 16 bits.
            "flags": grid_column(jumps.flags[:, OWN_DAY].astype(np.uint16)),
            "wet_probability": grid_column(probability),
        }
    )


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    checked = read_channel_table(work, "check", day, ["role", "level_db"])
    (level_db,) = grids_with_margins(work, "check", day, checked, {"level_db": np.nan})
    jumps = _find_jumps(work, day, level_db)
    level_db[jumps.flags != 0] = np.nan

    is_signal = checked["role"].to_numpy() == "signal"
    probability = _wet_probability(work, day, is_signal, level_db, jumps.step_db)
    terrestrial.overrule_by_images(work, day, probability, jumps.flags)
    probability = probability.round(PROBABILITY_DECIMALS)

    hours = hours_table(work.campaign.network_on(day), level_db[:, OWN_DAY], jumps.step_db[:, OWN_DAY], probability)
    table = _segment_table(checked, level_db, jumps, probability)
    margins = margin_digests(table, ["level_db", "step_db", "wet_probability"])
    return {"hours": Output(hours), "segment": Output(table, margins)}


SEGMENT = Stage(
    "segment",
    version=7,
    plan=_plan,
    compute=_compute,
    side_tables=("hours",),
    # Only the day's own images are read, but they are kept up to date as far as the levels are.
    needs={"check": 1, "rain_areas": 1},
)
