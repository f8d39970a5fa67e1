"""A day's ingested columns as the samples of the listed channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, pairwise

import numpy as np
import pyarrow.compute as pc

from kurain_core.campaign.sensors import COMPANIONS, Channel
from kurain_core.days import DAY_MS, start_ms
from kurain_core.ingest.tables import plain_name
from kurain_core.pipeline.arrays import flat
from kurain_core.pipeline.workspace import Workspace
from kurain_core.retrieval.series import Series
from kurain_core.retrieval.terrestrial.levels import Column, Levels, combine


@dataclass(frozen=True)
class Samples:
    series: Series
    """Each channel's, while its row is valid."""
    terrestrial: dict[int, Levels]
    """By position: all that is known of each such channel's samples."""
    unlisted: list[tuple[str, str]]
    """What the dumps hold that no row describes."""


def _names(channel: Channel) -> dict[str, tuple[str, str]]:
    name = plain_name(channel.channel)
    companions = {each: (channel.sensor_id, f"{name}_{each}") for each in COMPANIONS if channel.terrestrial}
    return {"": (channel.sensor_id, name), **companions}


def read_samples(work: Workspace, day: date, channels: Sequence[Channel]) -> Samples:
    table = work.results.read("ingest", day)
    names = zip(table["sensor_id"].to_pylist(), table["channel"].to_pylist(), strict=True)
    offsets = [0, *accumulate(pc.list_value_length(table["time"]).to_pylist())]
    parts = {name: slice(start, stop) for name, (start, stop) in zip(names, pairwise(offsets), strict=True)}
    midnight_ms = start_ms(day)
    time_ms, level_db = flat(table, "time").view(np.int64), flat(table, "level_db")
    wanted = list(map(_names, channels))
    unused = parts.keys() - {name for own in wanted for name in own.values()}
    # An id in another case stands for a listed one, unless both spellings are in use.
    respelt = {(name[0].casefold(), name[1]): name for name in sorted(unused)}

    def columns_of(channel: Channel, own: dict[str, tuple[str, str]]) -> dict[str, Column]:
        columns = {}
        for companion, name in own.items():
            name = name if name in parts else respelt.get((name[0].casefold(), name[1]), name)
            if (part := parts.get(name)) is not None:
                unused.discard(name)
                if channel.valid_from or channel.valid_to:
                    bounds = np.clip([channel.from_ms, channel.to_ms], midnight_ms, midnight_ms + DAY_MS)
                    part = slice(*(part.start + np.searchsorted(time_ms[part], bounds)))
                columns[companion] = (time_ms[part] - midnight_ms).astype(np.int32), level_db[part]
        return columns

    settings, terrestrial, chosen = work.settings, {}, []
    for row, (channel, own) in enumerate(zip(channels, wanted, strict=True)):
        columns = columns_of(channel, own)
        if channel.terrestrial:
            terrestrial[row] = combine(columns, settings.quality.power_range_dbm, settings.terrestrial.prefer_min_max)
            columns = {"": terrestrial[row][:2]}
        chosen.append(columns.get("", (np.empty(0, np.int32), np.empty(0, np.float32))))
    return Samples(Series.of([each[0] for each in chosen], [each[1] for each in chosen]), terrestrial, sorted(unused))
