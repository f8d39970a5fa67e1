"""All that a day's rain is made from, read from the earlier stages' tables."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.days import MINUTE_MS
from kurain_core.pipeline.stages.retrieve.midnights import read_fades_beyond
from kurain_core.pipeline.stages.retrieve.terrestrial_inputs import TerrestrialInputs, read_terrestrial
from kurain_core.pipeline.workspace.arrays import grid, keys_of, list_values, read_channel_table
from kurain_core.pipeline.workspace.samples import read_samples
from kurain_core.pipeline.workspace.tables.freezing_level import FreezingLevels, read_freezing_levels
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.flags import FLAG_TYPE, UNUSABLE, Flag, Flags, has
from kurain_core.quality.verdicts import Verdict, Verdicts, flags_of, is_wet
from kurain_core.retrieval.rain.lost_lock import Sides
from kurain_core.retrieval.series import Floats, Mask, Series

# A higher rate is not believed. Gauges have caught more for a minute or two, but not along a whole path.
HEAVIEST_MM_H = 300.0


@dataclass(frozen=True)
class DayInputs:
    """A day's samples, and what is known of them. Series and the rows of grids are in the network's order."""

    series: Series
    sample_flags: Flags
    usable: Mask
    """For each sample."""
    wet_probability: Floats
    """[channel, minute], like the two below. At least the threshold in every wet minute."""
    wet: Mask
    baseline_db: Floats
    beyond: Sides
    """For each channel, the deep fades across the two midnights."""
    lost_below_db: Floats
    """For each channel, the dry level under which its signal counts as lost."""
    set_aside: list[str]
    """For each channel, why the check refused it, or nothing."""
    notes: tuple[str, ...]
    """Flags that hold for every retrieval of the day."""
    freezing: FreezingLevels
    radiometer_of: dict[int, int]
    terrestrial: TerrestrialInputs


def is_provisional(work: Workspace, day: date) -> bool:
    """Whether a day is the last with data. More of it may come, and a storm at its end has no dry level after it."""
    return day == next(reversed(work.signals.days()))


def _minute_flags(work: Workspace, day: date, segments: pa.Table, verdicts: Verdicts, wet: Mask) -> Flags:
    """[channel, minute]: the flags from `segment`, from the baseline's verdicts, and of dead channels."""
    flags = grid(segments, "flags").astype(FLAG_TYPE)
    flagged_rows = np.flatnonzero((verdicts > Verdict.WET.value).any(axis=1))
    flags[flagged_rows] |= flags_of(verdicts[flagged_rows])
    dead = set(keys_of(work.results.read("dead_channels", day)))
    for row, channel in enumerate(work.campaign.network_on(day).channels):
        if channel.key in dead:
            flags[row, ~wet[row]] |= Flag.UNRESPONSIVE.bit
    return flags


def _sample_flags(work: Workspace, day: date, series: Series, minute_flags: Flags) -> Flags:
    """Each sample's flags: its own from the check, and those of its minute."""
    checked = read_channel_table(work, "check", day, ["flagged", "flags"])
    flags = np.zeros(len(series.time_ms), FLAG_TYPE)
    series_start = np.repeat(series.offsets[:-1], pc.list_value_length(checked["flagged"]).to_numpy())
    flags[series_start + list_values(checked, "flagged")] = list_values(checked, "flags")
    for row in np.flatnonzero(minute_flags.any(axis=1)).tolist():
        part = series.slices[row]
        flags[part] |= minute_flags[row, series.time_ms[part] // MINUTE_MS]
    return flags


def _lost_below_db(work: Workspace, day: date) -> Floats:
    table = work.results.read("lost_levels", day)
    limits_db = dict(zip(keys_of(table), table["lost_below_db"].to_pylist(), strict=True))
    channels = work.campaign.network_on(day).channels
    return np.array([limits_db.get(channel.key, -np.inf) for channel in channels], np.float32)


def read_day(work: Workspace, day: date) -> DayInputs:
    """Read a day's inputs."""
    network = work.campaign.network_on(day)
    samples = read_samples(work, day, network.channels)
    terrestrial = read_terrestrial(work, day, samples.terrestrial)
    segments = read_channel_table(work, "segment", day, ["flags", "wet_probability"])
    verdicts = grid(read_channel_table(work, "verdicts", day, ["verdict"]), "verdict")
    wet = is_wet(verdicts)
    sample_flags = _sample_flags(work, day, samples.series, _minute_flags(work, day, segments, verdicts, wet))
    # A spell's light edges and long rain are wet whatever the method said of each minute.
    least_probability = wet * np.float32(work.settings.wet_dry.threshold)
    return DayInputs(
        series=samples.series,
        sample_flags=sample_flags,
        usable=~has(sample_flags, UNUSABLE),
        wet_probability=np.maximum(grid(segments, "wet_probability"), least_probability),
        wet=wet,
        baseline_db=grid(read_channel_table(work, "baseline", day, ["baseline_db"]), "baseline_db"),
        beyond=read_fades_beyond(work, day),
        lost_below_db=_lost_below_db(work, day),
        set_aside=read_channel_table(work, "quality", day, ["reason"])["reason"].to_pylist(),
        notes=("provisional",) if is_provisional(work, day) else (),
        freezing=read_freezing_levels(work, day),
        radiometer_of=network.radiometer_of,
        terrestrial=terrestrial,
    )
