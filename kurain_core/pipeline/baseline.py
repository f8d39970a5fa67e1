"""The baseline stage: each channel's dry level through the rain, and what the day says about ΔG."""

from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.campaign.campaign import Network
from kurain_core.days import DAY_MINUTES, MINUTE_MS, start_ms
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
from kurain_core.retrieval.baselines import BASELINES, Baseline
from kurain_core.retrieval.plateaus import Evidence, find_plateau
from kurain_core.retrieval.series import Floats, Mask
from kurain_core.retrieval.storms import Storm, find_storms
from kurain_core.retrieval.terrestrial.methods import LINK_BASELINES

ABSORBER_REACH_MINUTES = 30
FILLS = {"level_db": np.nan, "step_db": 0, "wet_probability": np.nan}


def _plan(work: Workspace) -> dict[date, Inputs]:
    settings = work.settings
    shared = {
        "baseline settings": [settings.baseline, settings.terrestrial.baseline, settings.wet_dry.threshold],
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


def _blind_levels_db(work: Workspace, day: date, channels: int) -> np.ndarray:
    if not blind_intervals(work, day):
        return np.full(channels, np.nan)
    return read_for(work, "quality", day, ["blind_level_db"])["blind_level_db"].to_numpy()


def _storms(work: Workspace, day: date, network: Network, level_db: Floats, dry_db: Floats) -> pa.Table:
    """The fades of the channels that have no radiometer; and those that an absorber made, which are floors."""
    rows = [
        (row, storm, False)
        for row in network.single_channels
        for storm in find_storms(level_db[row], dry_db[row], OWN_DAY)
    ]
    blind_db = _blind_levels_db(work, day, len(level_db))
    # A de-pointed dish sees cold sky, which lies below the floor in rain; an absorber is as warm as rain.
    for interval in (each for each in blind_intervals(work, day) if each.kind == "absorber"):
        minute = OWN_DAY.start + round((interval.start.timestamp() * 1000 - start_ms(day)) / MINUTE_MS)
        for row in network.single_channels:
            nearby_db = dry_db[row, max(0, minute - ABSORBER_REACH_MINUTES) : minute + ABSORBER_REACH_MINUTES]
            nearby_db = nearby_db[np.isfinite(nearby_db)]
            if network.channels[row].sensor_id == interval.sensor_id and np.isfinite(blind_db[row]) and len(nearby_db):
                depth_db = float(np.median(nearby_db) - blind_db[row])
                rows.append((row, Storm(depth_db, minute - OWN_DAY.start, np.nan, np.nan), True))
    return pa.table(
        {
            **key_columns([network.channels[row] for row, _, _ in rows]),
            **{name: numbers([getattr(storm, name) for _, storm, _ in rows], pa.float64()) for name in Storm._fields},
            "absorber": pa.array([absorber for _, _, absorber in rows], pa.bool_()),
        }
    )


def _evidence(work: Workspace, day: date, network: Network, level_db: Floats, dry_db: Floats, wet: Mask) -> pa.Table:
    settings, blind_db = work.settings.calibration, _blind_levels_db(work, day, len(level_db))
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


def _dry_db(work: Workspace, draw: Baseline, level_db: Floats, step_db: Floats, wet: Mask) -> Floats:
    if not step_db.any():
        return draw(level_db, wet, work.settings.baseline.anchor_minutes)
    # Counting steps from the day's own midnight keeps its result clear of any in the margins.
    shift_db = step_db.cumsum(axis=1)
    shift_db -= shift_db[:, (level_db.shape[1] - DAY_MINUTES) // 2, None].copy()
    return draw(level_db - shift_db, wet, work.settings.baseline.anchor_minutes) + shift_db


def _terrestrial_dry_db(work: Workspace, day: date, own: pa.Table) -> Floats:
    """With whole days on either side, since a median looks back 24 hours."""
    level_db, step_db, probability = grids_with_margins(work, "segment", day, own, FILLS, DAY_MINUTES)
    # A minute that could not be judged is no evidence of the dry level.
    level_db[np.isnan(probability)] = np.nan
    wet = probability >= np.float32(work.settings.wet_dry.threshold)
    draw = LINK_BASELINES[work.settings.terrestrial.baseline]
    return _dry_db(work, draw, level_db, step_db, wet)[:, DAY_MINUTES:-DAY_MINUTES]


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    network, own = work.campaign.network_on(day), read_for(work, "segment", day, list(FILLS))
    level_db, step_db, probability = grids_with_margins(work, "segment", day, own, FILLS)
    wet = probability >= np.float32(work.settings.wet_dry.threshold)
    for signal, sky in network.radiometer_of.items():
        # Where the signal channel is out, nothing says that its radiometer is dry.
        wet[sky] |= wet[signal] | np.isnan(level_db[signal])

    dry_db = np.full_like(level_db, np.nan)
    if dishes := list(network.dishes):
        draw = BASELINES[work.settings.baseline.method]
        dry_db[dishes] = _dry_db(work, draw, level_db[dishes], step_db[dishes], wet[dishes])
    if links := list(network.terrestrial):
        dry_db[links, OWN_DAY] = _terrestrial_dry_db(work, day, own.take(links))
    own_level_db, own_dry_db = level_db[:, OWN_DAY], dry_db[:, OWN_DAY]
    return {
        "plateaus": Output(_evidence(work, day, network, own_level_db, own_dry_db, wet[:, OWN_DAY])),
        "storms": Output(_storms(work, day, network, level_db, np.where(wet, dry_db, level_db))),
        "baseline": Output(own.select(KEY_COLUMNS).append_column("baseline_db", grid_column(own_dry_db))),
    }


BASELINE = Stage("baseline", 6, _plan, _compute, side_tables=("plateaus", "storms"))
