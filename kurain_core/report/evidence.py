"""The scores and totals that several sections and the verdict share, worked out once for each report."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.campaign.sensors import DishChannel
from kurain_core.evaluate import bootstrap
from kurain_core.evaluate.paired_sums import PairKey
from kurain_core.evaluate.rates import Rates
from kurain_core.evaluate.scores import score
from kurain_core.report.section import Context, once_per_report
from kurain_core.report.tables import Row
from kurain_core.report.wording import satellite_label

HALF_HOUR_S = 1800
NUMBERED_DAYS = """
SELECT *, dense_rank() OVER (ORDER BY day) - 1 AS day_number,
    dense_rank() OVER (ORDER BY gauge_id, sensor_id, channel, method) - 1 AS pair
FROM paired_days
"""


@dataclass(frozen=True)
class Scores:
    """The scores of every pair."""

    rows: list[Row]
    """The `scores` view, each gauge's nearest sensors first, with intervals."""
    median_bias: bootstrap.Interval
    """The interval on the median bias of the channels' best methods."""


def key_of(row: Row) -> PairKey:
    """The pair that a row is about."""
    return PairKey(*(row[name] for name in PairKey._fields))


@once_per_report
def network_days(context: Context) -> list[Row]:
    """The `network_days` view, in order."""
    return context.rows("FROM network_days ORDER BY day")


@once_per_report
def channel_totals(context: Context) -> list[Row]:
    """The `channel_totals` view, in order."""
    return context.rows("FROM channel_totals ORDER BY sensor_id, channel")


def known_days(context: Context) -> set[date]:
    """The days on which any channel gave a rain rate."""
    return {row["day"] for row in network_days(context) if row["known_share"]}


def drawn_period(context: Context) -> tuple[date, date]:
    """The first and last day of a figure: it ends where the data does, however wide a span was asked for."""
    known = known_days(context)
    return min(known, default=context.first), max(known, default=context.last)


def half_hour_steps_s(context: Context) -> dict[str, int]:
    """For each gauge, half an hour if that is made of whole intervals, and otherwise the next longer step that is."""
    long_enough_s = [step_s for step_s in context.paired.by_step if step_s >= HALF_HOUR_S]
    steps_s = {}
    for gauge in context.campaign.gauges:
        if fitting_s := [step_s for step_s in long_enough_s if step_s % gauge.interval_s == 0]:
            steps_s[gauge.gauge_id] = min(fitting_s)
    return steps_s


def _satellites(context: Context) -> dict[tuple[str, str], str]:
    """The satellite of each dish's channel, or several if it was re-aimed."""
    labels = defaultdict(list)
    for channel in context.campaign.channels:
        if isinstance(channel, DishChannel):
            labels[channel.sensor_id, channel.channel].append(satellite_label(channel.satellite_longitude))
    return {name: ", ".join(dict.fromkeys(satellites)) for name, satellites in labels.items()}


def _add_table_3_columns(context: Context, rows: list[Row]) -> None:
    """Add to each row the columns that table 3 of Gelbart et al. (2025) gives besides the totals."""
    paired = context.paired
    steps_s = half_hour_steps_s(context)
    rmse_mm_h = {
        key: score(rates)["rmse_mm_h"]
        for step_s in set(steps_s.values())
        for key, rates in paired.by_pair(paired.by_step[step_s])
        if steps_s.get(key.gauge_id) == step_s
    }
    satellites = _satellites(context)
    for row in rows:
        row["missing_share"] = None if row["time_coverage"] is None else max(0.0, 1 - row["time_coverage"])
        row["rmse_mm_h"] = rmse_mm_h.get(key_of(row))
        row["rmse_step_s"] = steps_s.get(row["gauge_id"])
        row["satellite"] = satellites.get((row["sensor_id"], row["channel"]), "")


@once_per_report
def scores(context: Context) -> Scores:
    """Every pair's scores over the period, with their 95% intervals."""
    for view in ("gauge_totals", "scores"):
        context.database.keep(view)
    rows = context.rows("FROM scores ORDER BY gauge_id, distance_km, sensor_id, channel, best DESC, method")
    if not rows:
        return Scores([], (None, None))
    days = context.database.table(NUMBERED_DAYS)
    sums = {name: days[name].to_numpy() for name in days.column_names if name not in (*PairKey._fields, "day")}
    draws = bootstrap.resampled_scores(sums["day_number"], sums["pair"], sums)
    _, first_rows = np.unique(sums["pair"], return_index=True)
    number_of = {key_of(row): row["pair"] for row in days.take(first_rows).to_pylist()}
    for row in rows:
        for name, values in draws.items():
            row[f"{name}_low"], row[f"{name}_high"] = bootstrap.interval(values[:, number_of[key_of(row)]])
    _add_table_3_columns(context, rows)
    best_pairs = [number_of[key_of(row)] for row in rows if row["best"] and row["bias"] is not None]
    return Scores(rows, bootstrap.median_interval(draws["bias"][:, best_pairs]))


def best_rates(context: Context, step_s: int) -> Rates | None:
    """The paired rates at a step, of each channel by its best method. None if no gauge gives that step."""
    paired = context.paired
    if step_s not in paired.by_step:
        return None
    best = {key_of(row) for row in scores(context).rows if row["best"]}
    rates = paired.by_step[step_s]
    rates = rates.where(np.array([key in best for key in paired.pairs])[rates.pair])
    return rates if len(rates.pair) else None


def nearest_pairs_first(context: Context, rows: list[Row], most: int) -> pa.Table:
    """Rows about pairs, ordered so that the first `most` hold the nearest pairs of every gauge.

    The gauges take turns to fill those places. Within them, and after them, the order is that of the scores.
    """
    position_of = {}
    turn_of = {}
    pairs_of_gauge = Counter[str]()
    for position, row in enumerate(scores(context).rows):
        key = key_of(row)
        pairs_of_gauge[key.gauge_id] += 1
        position_of[key] = position
        turn_of[key] = pairs_of_gauge[key.gauge_id]
    leading = set(sorted(turn_of, key=lambda key: turn_of[key])[:most])
    scored = [row for row in rows if key_of(row) in position_of]
    scored.sort(key=lambda row: (key_of(row) not in leading, position_of[key_of(row)]))
    return pa.Table.from_pylist(scored)
