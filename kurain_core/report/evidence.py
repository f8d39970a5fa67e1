"""Everything that a report shows, drawn from the SQL views."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.store.sql import Database

Row = dict[str, Any]
MOST_CURVES = 36
MOST_CURVES_PER_GAUGE = 12


@dataclass(frozen=True)
class Subject:
    """What a report is about, and what only the pipeline knows of it."""

    name: str
    first: date
    last: date
    max_distance_km: float
    provisional_days: list[date]
    outdated_days: list[date]
    files_set_aside: list[str]


@dataclass(frozen=True)
class Curve:
    gauge_id: str
    sensor_id: str
    channel: str
    distance_km: float
    totals: dict[str, pa.Table]
    """The `cumulative` view's rows for each method."""


@dataclass(frozen=True)
class Evidence:
    subject: Subject
    days: list[Row]
    channels: list[Row]
    gauges: list[Row]
    scores: list[Row]
    curves: list[Curve]
    set_aside: list[Row]

    @property
    def known_days(self) -> set[date]:
        return {row["day"] for row in self.days if row["known_share"]}


def _curves(database: Database, scores: list[Row]) -> list[Curve]:
    """The nearest links of each gauge, the gauges taking turns until there are enough."""
    links: dict[str, dict[tuple[str, str], float]] = defaultdict(dict)
    for row in scores:
        links[row["gauge_id"]].setdefault((row["sensor_id"], row["channel"]), row["distance_km"])
    turns = sorted(
        (rank, gauge_id, *link, km)
        for gauge_id, near in links.items()
        for rank, (link, km) in enumerate(near.items())
        if rank < MOST_CURVES_PER_GAUGE
    )
    curves = []
    for _, gauge_id, sensor_id, channel, km in sorted(turns[:MOST_CURVES], key=lambda turn: turn[1]):
        rows = database.table(
            "FROM cumulative WHERE gauge_id = ? AND sensor_id = ? AND channel = ? ORDER BY time",
            [gauge_id, sensor_id, channel],
        )
        totals = {name: rows.filter(pc.field("method") == name) for name in sorted(set(rows["method"].to_pylist()))}
        if totals:
            curves.append(Curve(gauge_id, sensor_id, channel, km, totals))
    return curves


def gather(database: Database, subject: Subject) -> Evidence:
    def rows(query: str) -> list[Row]:
        return database.table(query).to_pylist()

    database.keep("paired_hours")
    database.keep("gauge_totals")
    scores = rows("FROM scores ORDER BY gauge_id, distance_km, sensor_id, channel, best DESC, method")
    return Evidence(
        subject,
        days=rows("FROM network_days ORDER BY day"),
        channels=rows("FROM channel_totals ORDER BY sensor_id, channel"),
        gauges=rows("FROM gauge_totals ORDER BY gauge_id"),
        scores=scores,
        curves=_curves(database, scores),
        set_aside=rows(
            # The figures in brackets differ from day to day; the cause does not.
            r"SELECT name, channel, regexp_replace(reason, ' \([^;]*', '', 'g') AS reason, list(DISTINCT day) AS days "
            "FROM set_aside GROUP BY ALL ORDER BY ALL"
        ),
    )
