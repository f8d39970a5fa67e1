"""The baseline stage: which minutes are wet, each channel's dry level through them, and which fades are faults."""

from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.campaign.campaign import Network
from kurain_core.days import DAY_MINUTES, OWN_DAY
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.stages.baseline import dishes, terrestrial
from kurain_core.pipeline.stages.baseline.evidence import plateaus_table, storms_table
from kurain_core.pipeline.stages.baseline.midnights import fades_beyond
from kurain_core.pipeline.stages.baseline.minutes import Minutes
from kurain_core.pipeline.stages.baseline.responses import find_responses
from kurain_core.pipeline.workspace.arrays import (
    KEY_COLUMNS,
    digests_around,
    grid_column,
    grids_with_margins,
    read_channel_table,
)
from kurain_core.pipeline.workspace.blind_intervals import blind_intervals
from kurain_core.pipeline.workspace.rough_paths import rough_paths
from kurain_core.pipeline.workspace.tables.long_rain import read_long_rain
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.lost_signal import lost_signal
from kurain_core.quality.rough_rain import paired_rows
from kurain_core.quality.verdicts import Verdict, Verdicts
from kurain_core.retrieval.minute_grid import LONGEST_BRIDGE_MINUTES
from kurain_core.retrieval.series import Floats, Index, Mask

# The grids that are read from `segment`, each with its value where there is no table.
SEGMENT_GRIDS = {"level_db": np.nan, "step_db": 0, "wet_probability": np.nan}


def _plan(work: Workspace) -> dict[date, Inputs]:
    settings = work.settings
    wet_dry = settings.wet_dry
    shared = {
        "baseline settings": [settings.baseline, settings.terrestrial.baseline],
        "wet/dry settings": [wet_dry.threshold, wet_dry.shared_path_m, dishes.takes_whole_spells(settings)],
        "calibration settings": [settings.calibration.plateau_minutes, settings.calibration.plateau_flatness_db],
    }
    return {
        day: {
            "wet periods": digests_around(work, "segment", day),
            "long rain": stamp.digest,
            "sensors.csv": work.campaign.network_on(day).description,
            "calibration intervals": work.results.digest("quality", day) if blind_intervals(work, day) else None,
            **shared,
        }
        for day, stamp in work.results.stamps("long_rain").items()
    }


def _take_out_jumps(level_db: Floats, step_db: Floats, margin: int) -> Floats:
    """Take the jumps out of the levels, in place, and return what was taken out."""
    shift_db = np.zeros(step_db.shape, np.float32)
    jumped = np.flatnonzero(step_db.any(axis=1))
    # Counting steps from the day's own midnight keeps its result clear of any in the margins.
    shift_db[jumped] = step_db[jumped].cumsum(axis=1) - step_db[jumped, :margin].sum(axis=1, keepdims=True)
    level_db[jumped] -= shift_db[jumped]
    return shift_db


def _put_back_jumps(minutes: Minutes, dry_db: Floats) -> None:
    """Put the jumps back into the levels, and into the baseline that was drawn without them, in place."""
    jumped = np.flatnonzero(minutes.shift_db.any(axis=1))
    minutes.level_db[jumped] += minutes.shift_db[jumped]
    dry_db[jumped] += minutes.shift_db[jumped]


def _read_minutes(work: Workspace, day: date, segments: pa.Table) -> Minutes:
    """The day's levels, wet minutes and long rain, with the widest margins that any of its channels needs."""
    network = work.campaign.network_on(day)
    margin = terrestrial.margin_minutes(network)
    level_db, step_db, probability = grids_with_margins(work, "segment", day, segments, SEGMENT_GRIDS, margin)
    shift_db = _take_out_jumps(level_db, step_db, margin)
    terrestrial.blank_unjudged(network, probability, level_db)
    wet = probability >= np.float32(work.settings.wet_dry.threshold)
    dishes.judge_whole_spells(work.settings, network, probability, wet)

    long_dry_db = np.full_like(level_db, np.nan)
    unknown = np.zeros_like(wet)
    # Long rain is read for three whole days.
    with_margins = slice(DAY_MINUTES - margin, 2 * DAY_MINUTES + margin)
    for row, long_rain in read_long_rain(work, day).items():
        long_dry_db[row] = long_rain.dry_db[with_margins] - shift_db[row]
        unknown[row] = long_rain.unknown[with_margins]
        wet[row] |= np.isfinite(long_rain.dry_db[with_margins])
    return Minutes(margin, level_db, shift_db, wet, long_dry_db, unknown)


def _undo_jumps_of_lost_signals(minutes: Minutes, lost: Mask) -> None:
    """Put back, in place, the jumps at the edges of a lost signal: they are the fault, and no new dry level."""
    from scipy.ndimage import maximum_filter1d

    for row in np.flatnonzero(lost.any(axis=1) & minutes.shift_db.any(axis=1)):
        steps_db = np.diff(minutes.shift_db[row], prepend=minutes.shift_db[row, 0])
        near_loss = maximum_filter1d(lost[row], 2 * LONGEST_BRIDGE_MINUTES + 1)
        undone_db = np.cumsum(steps_db * near_loss)
        minutes.level_db[row] += undone_db
        minutes.shift_db[row] -= undone_db
        minutes.long_dry_db[row] = np.nan


def _blank_lost_signals(work: Workspace, network: Network, widest: Minutes) -> Mask:
    """Blank, in place, the fades that are a lost signal and no rain. Returns their minutes, with the usual margins."""
    minutes = widest.with_usual_margins()
    signals, skies = paired_rows(network, minutes.level_db)
    paths = rough_paths(work, network)
    lost = lost_signal(minutes.level_db, minutes.shift_db, minutes.long_dry_db, minutes.wet, paths, signals, skies)
    minutes.level_db[lost] = np.nan
    extra = widest.usual_minutes.start
    _undo_jumps_of_lost_signals(widest, np.pad(lost, ((0, 0), (extra, extra))))
    return lost


def _draw_baseline(work: Workspace, network: Network, widest: Minutes) -> Floats:
    """Every channel's dry level, with the usual margins."""
    minutes = widest.with_usual_margins()
    dry_db = np.full_like(minutes.level_db, np.nan)
    dishes.draw_baseline(work.settings, network, widest, dry_db)
    terrestrial.draw_baseline(work.settings, network, widest, dry_db)
    dry_db[minutes.unknown] = np.nan
    return dry_db


def _verdicts(wet: Mask, long_rain: Mask, missed: Mask, dead_radiometers: Index, lost: Mask) -> Verdicts:
    """The `Verdict` on each minute of the day. Each line overrules those before it."""
    verdicts = wet.astype(np.uint8)
    verdicts[long_rain] = Verdict.LONG_RAIN
    verdicts[missed & ~wet] = Verdict.UNRESPONSIVE
    verdicts[dead_radiometers] = Verdict.UNRESPONSIVE
    verdicts[lost] = Verdict.LOST_SIGNAL
    return verdicts


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    network = work.campaign.network_on(day)
    segments = read_channel_table(work, "segment", day, list(SEGMENT_GRIDS))
    widest = _read_minutes(work, day, segments)
    minutes = widest.with_usual_margins()

    lost = _blank_lost_signals(work, network, widest)
    dead_radiometers = dishes.blank_dead_radiometers(network, minutes)
    dishes.mark_radiometers_wet(network, minutes)
    dry_db = _draw_baseline(work, network, widest)
    missed, responses = find_responses(work, network, minutes, dry_db)
    _put_back_jumps(minutes, dry_db)

    long_rain = np.isfinite(minutes.long_dry_db[:, OWN_DAY])
    verdicts = _verdicts(minutes.wet[:, OWN_DAY], long_rain, missed, dead_radiometers, lost[:, OWN_DAY])
    keys = segments.select(KEY_COLUMNS)
    beyond, has_fades_beyond = fades_beyond(minutes, dry_db)
    dry_levels = {"baseline_db": grid_column(dry_db[:, OWN_DAY]), **beyond}
    return {
        "plateaus": Output(plateaus_table(work, day, minutes, dry_db, long_rain)),
        "storms": Output(storms_table(work, day, minutes, dry_db)),
        "responses": responses,
        "verdicts": Output(keys.append_column("verdict", grid_column(verdicts))),
        "baseline": Output(
            pa.table({name: keys[name] for name in KEY_COLUMNS} | dry_levels), {"fades_beyond": has_fades_beyond}
        ),
    }


BASELINE = Stage(
    "baseline",
    version=8,
    plan=_plan,
    compute=_compute,
    side_tables=("plateaus", "storms", "responses", "verdicts"),
    needs={"check": 0, "segment": 1, "long_rain": 0},
)
