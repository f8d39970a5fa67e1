"""Every campaign's vital figures in Prometheus' text format. A figure that is not known is left out."""

import logging
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from typing import NamedTuple

from fastapi import Response
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from kurain_airflow.discovery import Found
from kurain_airflow.secrets import scrubbed
from kurain_core.pipeline.live.figures import Latest, State
from kurain_core.pipeline.live.rain_warnings.records import read_warnings
from kurain_core.pipeline.live.snapshot import read_latest
from kurain_core.pipeline.monitor import vitals
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_page.campaigns import campaigns_by_name, is_live, old_after_ms, read_workspace, store_of
from kurain_page.now_views import present_ms

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
# Each metric's description, and its labels after `campaign`.
METRICS = {
    "campaign_up": ("1 if all of the campaign's figures could be read, and else 0.", ()),
    "data_age_seconds": ("Age of the newest sample that kurain has processed.", ()),
    "sensors": ("Sensors in service.", ()),
    "sensors_reporting": ("Sensors that give rain: now if the campaign is live, and else on its newest day.", ()),
    "sensors_set_aside": ("Sensors whose data a gate refused.", ()),
    "sensors_silent": ("Sensors that sent nothing.", ()),
    "stale_days": ("Days of which the next run would compute some stage.", ()),
    "last_success_timestamp_seconds": ("Unix time of the last successful update (now) or daily DAG run.", ("run",)),
    "warnings_in_force": ("Places at which a rain warning is in force.", ("warning",)),
}


class Sample(NamedTuple):
    """One value of a campaign."""

    metric: str
    value: float
    labels: tuple[str, ...] = ()


def _counts(counts: vitals.SensorCounts) -> Iterator[Sample]:
    yield Sample("sensors", counts.in_service)
    yield Sample("sensors_reporting", counts.reporting)
    yield Sample("sensors_set_aside", counts.set_aside)
    yield Sample("sensors_silent", counts.silent)


def _live_counts(latest: Latest, is_recent: bool) -> vitals.SensorCounts:
    """Once updates stop, no sensor is heard, whatever the last one found."""
    states = latest.sensors.state.tolist() if is_recent else [State.SILENT] * len(latest.sensors.ids)
    return vitals.SensorCounts(len(states), *map(states.count, (State.REPORTING, State.SET_ASIDE, State.SILENT)))


def _of_updates(found: Found, now_ms: int) -> Iterator[Sample]:
    """What `kurain now` has stored."""
    objects = store_of(found)
    warnings = read_warnings(objects)
    if warnings.time:
        names = [warning.name for warning in warnings.in_force]
        for name in {*names, *(threshold.name for threshold in found.settings.warnings)}:
            yield Sample("warnings_in_force", names.count(name), (name,))
    if latest := read_latest(objects):
        yield Sample("last_success_timestamp_seconds", latest.time_ms / 1000, ("now",))
        is_recent = now_ms - latest.time_ms <= old_after_ms(found)
        if is_recent or is_live(found):
            yield from _counts(_live_counts(latest, is_recent))
            if latest.newest_ms is not None:
                yield Sample("data_age_seconds", (now_ms - latest.newest_ms) / 1000)


def _of_days(work: Workspace, now_ms: int, known: set[str]) -> list[Sample]:
    """What the stored days say, of the metrics that are not `known` from an update."""
    samples = [Sample("stale_days", len(vitals.days_to_compute(work)))]
    if "sensors" not in known and (counts := vitals.sensor_counts(work)):
        samples += _counts(counts)
    if "data_age_seconds" not in known and (newest_ms := vitals.newest_sample_ms(work, now_ms)) is not None:
        samples.append(Sample("data_age_seconds", (now_ms - newest_ms) / 1000))
    return samples


def _samples(found: Found, last_success: Callable[[str], datetime | None]) -> list[Sample]:
    """A campaign's samples. A source that fails takes only its own with it."""
    now_ms = present_ms()
    samples: list[Sample] = []

    def of_days() -> list[Sample]:
        return read_workspace(found, partial(_of_days, now_ms=now_ms, known={sample.metric for sample in samples}))

    def of_airflow() -> list[Sample]:
        ended = last_success(f"{found.name}_daily")
        return [Sample("last_success_timestamp_seconds", ended.timestamp(), ("daily",))] if ended else []

    is_up = True
    for source in (partial(_of_updates, found, now_ms), of_days, of_airflow):
        try:
            samples.extend(source())
        except Exception as error:  # Whatever is wrong with one campaign, the others must stay up.
            logging.getLogger(__name__).warning("Some metrics of %s are missing: %s", found.name, scrubbed(str(error)))
            is_up = False
    return [*samples, Sample("campaign_up", is_up)]


def metrics_response(last_success: Callable[[str], datetime | None]) -> Response:
    """The metrics of all campaigns."""
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(f"kurain_{name}", description, ("campaign", *labels), registry=registry)
        for name, (description, labels) in METRICS.items()
    }
    for name, campaign in campaigns_by_name().items():
        samples = _samples(campaign, last_success) if isinstance(campaign, Found) else [Sample("campaign_up", 0)]
        for sample in samples:
            gauges[sample.metric].labels(name, *sample.labels).set(sample.value)
    return Response(generate_latest(registry), media_type=MEDIA_TYPE)
