"""Cumulative rain: each gauge with the sensors near it, and each sensor with and without the corrections."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.days import HOUR_MS
from kurain_core.evaluate.paired_sums import HOUR_S, PairKey
from kurain_core.evaluate.rates import NEAREST_SENSORS
from kurain_core.evaluate.series import times_ms, to_codes
from kurain_core.report import drawing, evidence
from kurain_core.report.charts import LINE_COLOURS, SIZE, Chart, Kind, number_axis, time_axis
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import ReportTable
from kurain_core.report.wording import millimetres

MOST_GAUGES = 12
MOST_SENSORS = 8
MOST_LINES = 8
MOST_IN_BRIEF = 4
SHADED_GAP_MS = 3 * HOUR_MS
PAIRED_DAYS = """
SELECT gauge_id, sensor_id, channel, method, day, hours, gauge_mm, link_mm, uncorrected_mm FROM paired_days ORDER BY ALL
"""


class _SensorAtGauge(NamedTuple):
    gauge_id: str
    distance_km: float
    sensor_id: str


def _split(table: pa.Table, keys: list[str]) -> dict[tuple[str, ...], pa.Table]:
    """The rows for each combination of the `keys` columns, in the order of those values."""
    columns = [to_codes(table[name]) for name in keys]
    group_of_row = np.ravel_multi_index([codes for codes, _ in columns], [len(labels) for _, labels in columns])
    groups = {}
    for group in np.unique(group_of_row):
        rows = np.flatnonzero(group_of_row == group)
        key = tuple(labels[codes[rows[0]]] for codes, labels in columns)
        groups[key] = table.take(rows)
    return dict(sorted(groups.items()))


def _starts_and_ends_ms(rows: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """The time that each row covers: its hour, or its gauge interval if that is longer."""
    ends_ms = times_ms(rows)
    return ends_ms - 1000 * np.maximum(rows["seconds"].to_numpy(), HOUR_S).astype(int), ends_ms


def _draw_cumulative(chart: Chart, rows: pa.Table, column: str, name: str, colour: str, kind: Kind = "line") -> None:
    """Draw the running total of a column, and put it in the legend with its total."""
    totals_mm = np.cumsum(rows[column].to_numpy())
    # Two points for each row: the total before it at its start, and the total with it at its end.
    time_ms = np.column_stack(_starts_and_ends_ms(rows)).ravel()
    heights_mm = np.column_stack([np.append(0, totals_mm[:-1]), totals_mm]).ravel()
    chart.line(time_ms, heights_mm, colour, f"{name}, {millimetres(totals_mm[-1])} mm", kind)


def _chart(context: Context, gauge: pa.Table, series: dict[str, pa.Table], column: str, top_mm: float) -> Chart:
    """The gauge's curve, and one in its own colour for each named series. The time not compared is shaded."""
    chart = Chart(time_axis(*evidence.drawn_period(context)), number_axis("Cumulative rain (mm)", max(top_mm, 1)))
    starts_ms, ends_ms = _starts_and_ends_ms(gauge)
    gap_starts_ms = np.append(chart.x.low, ends_ms)
    gap_ends_ms = np.append(starts_ms, chart.x.high)
    visible = gap_ends_ms - gap_starts_ms >= max(SHADED_GAP_MS, (chart.x.high - chart.x.low) / SIZE)
    chart.shade(gap_starts_ms[visible], gap_ends_ms[visible], "not compared")
    _draw_cumulative(chart, gauge, "gauge_mm", "gauge", drawing.INK, "bold")
    for (name, rows), colour in zip(series.items(), LINE_COLOURS, strict=False):
        _draw_cumulative(chart, rows, column, name, colour)
    return chart


def _gauge_chart(context: Context, hours: pa.Table, nearest: list[PairKey]) -> Chart:
    """One gauge's curve among those of its nearest links."""
    gauge = hours.group_by("time").aggregate([("gauge_mm", "max"), ("seconds", "max")]).sort_by("time")
    gauge = gauge.rename_columns({"gauge_mm_max": "gauge_mm", "seconds_max": "seconds"})
    rows_of = _split(hours, list(PairKey._fields))
    series = {f"{key.sensor_id} {key.channel}": rows_of[key] for key in nearest if key in rows_of}
    totals_mm = [pc.sum(gauge["gauge_mm"]).as_py(), *(pc.sum(rows["link_mm"]).as_py() for rows in series.values())]
    return _chart(context, gauge, series, "link_mm", max(totals_mm))


def _series_on_common_hours(hours: pa.Table) -> dict[tuple[str, ...], pa.Table]:
    """One sensor's rows by channel and method, cut to the hours that all cover alike. Empty if there are none."""
    series = _split(hours, ["channel", "method"])
    by_hour = hours.group_by("time").aggregate([([], "count_all"), ("seconds", "min"), ("seconds", "max")])
    in_all = pc.field("count_all") == len(series)
    common = by_hour.filter(in_all & (pc.field("seconds_min") == pc.field("seconds_max")))
    if not len(common):
        return {}
    return {key: rows.filter(pc.is_in(rows["time"], common["time"])) for key, rows in series.items()}


def _sensor_charts(context: Context, hours: pa.Table) -> list[Chart]:
    """One sensor against one gauge, with the corrections and then without them.

    Only the hours that all of the sensor's series share are drawn, so that one gauge curve serves for all.
    """
    series = _series_on_common_hours(hours)
    if not series:
        return []
    gauge = next(iter(series.values()))
    columns = ["link_mm"] if context.brief or hours["uncorrected_mm"].null_count else ["link_mm", "uncorrected_mm"]
    top_mm = max(pc.sum(rows[column]).as_py() for rows in series.values() for column in ("gauge_mm", *columns))
    named = {f"{channel} by {method}": rows for (channel, method), rows in series.items()}
    return [_chart(context, gauge, named, column, top_mm) for column in columns]


def _nearest_first(near: dict[str, dict[str, float]]) -> list[_SensorAtGauge]:
    """Every gauge's nearest sensor, then every gauge's second nearest, and so on."""
    ranked = sorted(
        (rank, _SensorAtGauge(gauge_id, distance_km, sensor_id))
        for gauge_id, sensors in near.items()
        for rank, (sensor_id, distance_km) in enumerate(sensors.items())
    )
    return [pair for _, pair in ranked]


def build(context: Context) -> ReportSection | None:
    """The section, if any sensor was compared with a gauge."""
    # For each gauge, the distance in km of its sensors, nearest first.
    near: dict[str, dict[str, float]] = defaultdict(dict)
    best_pairs: dict[str, list[PairKey]] = defaultdict(list)
    for row in evidence.scores(context).rows:
        if row["best"]:
            best_pairs[row["gauge_id"]].append(evidence.key_of(row))
        near[row["gauge_id"]].setdefault(row["sensor_id"], row["distance_km"])
    if not near:
        return None
    all_hours = pa.concat_tables(context.paired.hours).unify_dictionaries().combine_chunks()

    def hours_of(gauge_id: str, sensor_ids: list[str]) -> pa.Table:
        return all_hours.filter((pc.field("gauge_id") == gauge_id) & pc.field("sensor_id").isin(sensor_ids))

    with_several = [gauge_id for gauge_id, sensors in near.items() if len(sensors) > 1]
    gauges = []
    for gauge_id in with_several[: MOST_IN_BRIEF if context.brief else MOST_GAUGES]:
        sensor_ids = list(near[gauge_id])[:NEAREST_SENSORS]
        drawn = [key for key in best_pairs[gauge_id] if key.sensor_id in sensor_ids][:MOST_LINES]
        chart = _gauge_chart(context, hours_of(gauge_id, sensor_ids), drawn)
        gauges.append((gauge_id, len(drawn), len(best_pairs[gauge_id]), chart))

    pairs = _nearest_first(near)
    if context.brief:
        pairs = [pair for pair in pairs if pair.gauge_id not in with_several]
    sensors = []
    for gauge_id, distance_km, sensor_id in sorted(pairs[: MOST_IN_BRIEF if context.brief else MOST_SENSORS]):
        charts = _sensor_charts(context, hours_of(gauge_id, [sensor_id]))
        sensors.append((gauge_id, sensor_id, distance_km, charts))

    values = {
        "gauges": gauges,
        "gauges_left_out": len(with_several) - len(gauges),
        "sensors": sensors,
        "pairs": len(pairs),
        "terrestrial": context.terrestrial_ids,
    }
    return ReportSection("Cumulative rain", values, {"paired_days": ReportTable(context.database.table(PAIRED_DAYS))})
