"""The store and the campaign as SQL tables."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

import pyarrow as pa

from kurain_core.campaign.sensors import DishChannel, TerrestrialChannel
from kurain_core.days import Span
from kurain_core.errors import KurainError
from kurain_core.evaluate.paired_sums import PAIRED_DAYS_SCHEMA, PairedDay
from kurain_core.evaluate.pairing import COMPARE_SCHEMA
from kurain_core.pipeline.publish import stored_results
from kurain_core.pipeline.stages import drop_sizes
from kurain_core.pipeline.workspace.tables import area_rain, maps
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.tables.stamps import TIME
from kurain_core.store.results import dated
from kurain_core.store.sql import Database, Source, Stream, views
from kurain_core.threads import map_with_prefetch

History = Callable[[str], pa.Table | None]
"""Gives all days of a small table by its name, or None if the store has none."""

# Each table with its line in the catalogue. The large ones are read a day at a time, and the small ones whole.
LARGE_TABLES = {
    "retrieve": "Every sample of every signal channel, by every method.",
    "compare": "Each link beside the gauges near it, on the gauges' intervals.",
    "gauges": "The gauges' readings, stamped at the end of their interval.",
    "freezing_level": "Each dish's hourly freezing level, and its source.",
    "drop_sizes": "Drop sizes from the sensors that have the channels, if that stage is enabled.",
    "maps": "Each known cell and step of the stored maps, if that stage is enabled.",
    "area_steps": "Each area's rain in each step, if the campaign has areas.geojson.",
}
SMALL_TABLES = {
    "daily": "Each day's summary for each signal channel and method.",
    "quality": "Each day's checks and verdict for each channel.",
    "gauge_quality": "Each day's checks and verdict for each gauge.",
    "calibrate": "Each day's gain offset for each channel pair, and where it came from.",
    "plateaus": "Each rainy day's least difference between paired channels.",
}
DERIVED_TABLES = {"paired_days": "Paired rain by the day, with the sums behind the scores."}
CAMPAIGN_TABLES = {"sensors": "The rows of sensors.csv.", "gauge_sites": "The rows of gauges.csv."}
# A campaign with no gauges, drop sizes, maps or areas has these tables all the same, empty.
OPTIONAL_SCHEMAS = {
    "compare": COMPARE_SCHEMA,
    "drop_sizes": drop_sizes.SCHEMA,
    "maps": maps.STEPS_SCHEMA,
    "area_steps": area_rain.SCHEMA,
    "gauges": pa.schema(
        {"gauge_id": pa.string(), "time": TIME, "rain_mm": pa.float64(), "accepted": pa.bool_(), "reason": pa.string()}
    ),
}
# The columns of both kinds of sensor, so that one query serves every campaign.
SENSORS = pa.schema(
    dict.fromkeys([*DishChannel.model_fields, *TerrestrialChannel.model_fields], pa.float64())
    | dict.fromkeys(("sensor_id", "channel", "role", "quantity", "polarization"), pa.string())
    | {"valid_from": TIME, "valid_to": TIME, "terrestrial": pa.bool_()}
)
GAUGE_SITES = pa.schema(
    {"gauge_id": pa.string(), "latitude": pa.float64(), "longitude": pa.float64(), "interval_s": pa.int32()}
)


def _not_stored_error(work: Workspace, table: str) -> KurainError:
    return KurainError(
        work.objects.url, f"it holds no {table} table yet", "Run `kurain run` first, with the same --store."
    )


def _large_table(work: Workspace, table: str, span: Span) -> Stream:
    """A table as a stream of its days, each read only when a query comes to it."""

    def pieces() -> Iterator[pa.Table]:
        if table == area_rain.TABLE and not work.campaign.area_file.areas:
            return
        for day in stored_results.stored_days(work, table, span):
            stored = work.results.read(table, day)
            for block in maps.step_rows(stored, day) if table == maps.TABLE else [stored]:
                yield dated(block, day)

    if table in OPTIONAL_SCHEMAS:
        schema = OPTIONAL_SCHEMAS[table]
    elif days := work.results.stamps(table):
        schema = work.results.read(table, max(days)).schema
    else:
        raise _not_stored_error(work, table)
    return Stream(schema.append(pa.field("day", pa.date32())), pieces)


def _small_table(work: Workspace, table: str, span: Span, history: History) -> pa.Table:
    whole = history(table)
    if whole is None:
        raise _not_stored_error(work, table)
    return stored_results.within(whole, span)


def compared_days(work: Workspace, span: Span) -> Iterator[PairedDay]:
    """Each day's rain beside the gauges. The next day is read and summed while the caller works on this one."""

    def read(day: date) -> PairedDay | None:
        if paired := PairedDay.of(day, work.results.read("compare", day)):
            _ = paired.totals  # Cached, so the sums are made in this thread.
        return paired

    yield from filter(None, map_with_prefetch(read, stored_results.stored_days(work, "compare", span)))


def _paired_days(work: Workspace, span: Span) -> pa.Table:
    return pa.concat_tables([PAIRED_DAYS_SCHEMA.empty_table(), *(day.totals for day in compared_days(work, span))])


def _sensors(work: Workspace) -> pa.Table:
    """The rows of sensors.csv, with what is worked out from them."""
    rows = []
    for channel in work.campaign.channels:
        row = channel.model_dump()
        row["elevation_deg"] = channel.look_deg[0]
        row["terrestrial"] = channel.terrestrial
        row["length_km"] = channel.path_km if isinstance(channel, TerrestrialChannel) else None
        rows.append(row)
    return pa.Table.from_pylist(rows, SENSORS)


def _gauge_sites(work: Workspace) -> pa.Table:
    rows = [gauge.model_dump() | {"interval_s": gauge.interval_s} for gauge in work.campaign.gauges]
    return pa.Table.from_pylist(rows, GAUGE_SITES)


def open_database(
    work: Workspace, span: Span, history: History | None = None, paired_days: Source | None = None
) -> Database:
    """A database whose tables hold the span's days only. A caller that has already read some can pass them in."""
    sources: dict[str, Source] = {"sensors": partial(_sensors, work), "gauge_sites": partial(_gauge_sites, work)}
    for table in LARGE_TABLES:
        sources[table] = partial(_large_table, work, table, span)
    for table in SMALL_TABLES:
        sources[table] = partial(_small_table, work, table, span, history or work.results.history)
    sources["paired_days"] = paired_days or partial(_paired_days, work, span)
    return Database(sources)


def catalogue() -> dict[str, dict[str, str]]:
    """What a query can name, with a line on each."""
    return {
        "Views": {name: view.summary for name, view in views().items()},
        "Tables": LARGE_TABLES | SMALL_TABLES | DERIVED_TABLES | CAMPAIGN_TABLES,
    }
