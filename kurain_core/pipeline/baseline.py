"""The baseline stage: each channel's dry level through the rain, and what the day says about ΔG."""

from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.campaign.campaign import Network
from kurain_core.pipeline.arrays import (
    KEY_COLUMNS,
    OWN_DAY,
    digests_around,
    grid_column,
    grids_with_margins,
    key_columns,
    numbers,
    read_for,
)
from kurain_core.pipeline.check import blind_intervals
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace import Workspace
from kurain_core.retrieval.baselines import BASELINES
from kurain_core.retrieval.plateaus import Evidence, find_plateau
from kurain_core.retrieval.series import Floats, Mask


def _plan(work: Workspace) -> dict[date, Inputs]:
    settings = work.settings
    shared = {
        "baseline settings": [settings.baseline, settings.wet_dry.threshold],
        "calibration settings": [settings.calibration.plateau_minutes, settings.calibration.plateau_flatness_db],
    }
    return {
        day: {
            "wet periods": digests_around(work, "segment", day),
            "sensors.csv": work.campaign.network_on(day).description,
            "calibration intervals": work.results.digest("quality", day) if blind_intervals(work, day) else None,
            **shared,
        }
        for day in work.results.stamps("segment")
    }


def _evidence(work: Workspace, day: date, network: Network, level_db: Floats, dry_db: Floats, wet: Mask) -> pa.Table:
    settings, blind_db = work.settings.calibration, np.full(len(level_db), np.nan)
    if blind_intervals(work, day):
        blind_db = read_for(work, "quality", day, ["blind_level_db"])["blind_level_db"].to_numpy()
    found: dict[int, Evidence] = {}
    for signal, sky in network.radiometer_of.items():
        evidence = find_plateau(
            level_db[signal],
            level_db[sky],
            dry_db[sky],
            wet[signal],
            settings.plateau_minutes,
            settings.plateau_flatness_db,
        )
        if evidence or np.isfinite(blind_db[signal] - blind_db[sky]):
            found[signal] = evidence or Evidence(np.nan)
    skies = [network.radiometer_of[signal] for signal in found]
    return pa.table(
        {
            **key_columns([network.channels[signal] for signal in found]),
            "radiometer_from_ms": pa.array([network.channels[sky].from_ms for sky in skies], pa.int64()),
            "least_difference_db": numbers([each.least_difference_db for each in found.values()], pa.float64()),
            "plateau_db": numbers([each.plateau_db for each in found.values()], pa.float64()),
            "plateau_minutes": pa.array([each.plateau_minutes for each in found.values()], pa.int64()),
            "operator_db": numbers(blind_db[list(found)] - blind_db[skies], pa.float64()),
        }
    )


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    network, fills = work.campaign.network_on(day), {"level_db": np.nan, "step_db": 0, "wet_probability": np.nan}
    own = read_for(work, "segment", day, list(fills))
    level_db, step_db, probability = grids_with_margins(work, "segment", day, own, fills)
    wet = probability >= np.float32(work.settings.wet_dry.threshold)
    for signal, sky in network.radiometer_of.items():
        # Where the signal channel is out, nothing says that its radiometer is dry.
        wet[sky] |= wet[signal] | np.isnan(level_db[signal])

    # Counting steps from the day's own midnight keeps its result clear of any in the margins.
    shift_db = step_db.cumsum(axis=1)
    shift_db -= shift_db[:, OWN_DAY.start, None].copy()
    draw = BASELINES[work.settings.baseline.method]
    dry_db = (draw(level_db - shift_db, wet, work.settings.baseline.anchor_minutes) + shift_db)[:, OWN_DAY]
    return {
        "plateaus": Output(_evidence(work, day, network, level_db[:, OWN_DAY], dry_db, wet[:, OWN_DAY])),
        "baseline": Output(own.select(KEY_COLUMNS).append_column("baseline_db", grid_column(dry_db))),
    }


BASELINE = Stage("baseline", 1, _plan, _compute, side_tables=("plateaus",))
