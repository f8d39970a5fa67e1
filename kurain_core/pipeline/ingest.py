"""The ingest stage: all the dumps' rows for a day, as one series for each sensor and channel."""

from collections.abc import Sequence
from datetime import date
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.campaign.sensors import Channel
from kurain_core.days import DAY_MS, start_ms
from kurain_core.ingest.merge import merge
from kurain_core.ingest.readings import TIME
from kurain_core.ingest.tables import plain_name
from kurain_core.pipeline.arrays import flat, lists
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace import Workspace
from kurain_core.retrieval.series import Series, joined


def _plan(work: Workspace) -> dict[date, Inputs]:
    return {day: {"dumps": list(files.values())} for day, files in work.signals.days().items()}


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    merged = list(merge(work.signals.read_day(day)))
    offsets = np.cumsum([0, *(len(series.time_ms) for series in merged)])
    table = pa.table(
        {
            "sensor_id": pa.array([series.source_id for series in merged], pa.string()),
            "channel": pa.array([series.measurement for series in merged], pa.string()),
            "time": lists(offsets, pa.array(joined([series.time_ms for series in merged], np.int64), TIME)),
            "level_db": lists(offsets, joined([series.values for series in merged], np.float32)),
        }
    )
    facts = {
        "conflicts": sum(series.conflicts for series in merged),
        "unchanging": any(np.nanmin(series.values) == np.nanmax(series.values) for series in merged),
    }
    return {"ingest": Output(table, facts, by_content=False)}


def read_series(work: Workspace, day: date, channels: Sequence[Channel]) -> tuple[Series, list[tuple[str, str]]]:
    """Each channel's samples while its row is valid; and what the dumps hold that no row describes."""
    table = work.results.read("ingest", day)
    names = zip(table["sensor_id"].to_pylist(), table["channel"].to_pylist(), strict=True)
    offsets = [0, *accumulate(pc.list_value_length(table["time"]).to_pylist())]
    parts = {name: slice(start, stop) for name, (start, stop) in zip(names, pairwise(offsets), strict=True)}
    midnight_ms = start_ms(day)
    time_ms, level_db = flat(table, "time").view(np.int64), flat(table, "level_db")
    wanted, chosen = [(channel.sensor_id, plain_name(channel.channel)) for channel in channels], []
    # An id in another case stands for a listed one, unless both spellings are in use.
    unlisted = {(name[0].casefold(), name[1]): name for name in sorted(parts.keys() - set(wanted))}
    wanted = [name if name in parts else unlisted.get((name[0].casefold(), name[1]), name) for name in wanted]
    for name, channel in zip(wanted, channels, strict=True):
        part = parts.get(name, slice(0, 0))
        if channel.valid_from or channel.valid_to:
            bounds = np.clip([channel.from_ms, channel.to_ms], midnight_ms, midnight_ms + DAY_MS)
            part = slice(*(part.start + np.searchsorted(time_ms[part], bounds)))
        chosen.append(part)
    series = Series.of(
        [(time_ms[part] - midnight_ms).astype(np.int32) for part in chosen], [level_db[part] for part in chosen]
    )
    return series, sorted(parts.keys() - set(wanted))


INGEST = Stage("ingest", 2, _plan, _compute, reach_days=5)
