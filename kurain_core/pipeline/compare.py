"""The compare stage: each link beside the gauges near it, on the gauges' own intervals."""

from datetime import date
from functools import cache

from kurain_core.days import MINUTE_MS, ONE_DAY, start_ms
from kurain_core.evaluate import pairing
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace import Workspace
from kurain_core.store.fingerprint import digest_of


def _days(work: Workspace) -> set[date]:
    if not work.campaign.gauges:
        return set()
    return work.results.stamps("retrieve").keys() & work.results.stamps("gauges").keys()


def _plan(work: Workspace) -> dict[date, Inputs]:
    gauges, network_digest = digest_of(work.campaign.gauges), cache(digest_of)
    return {
        day: {
            "rain": work.results.digest("retrieve", day),
            "the day before's rain": work.results.digest("retrieve", day - ONE_DAY),
            "gauge readings": work.results.digest("gauges", day),
            "gauges.csv": gauges,
            "sensors.csv": network_digest(work.campaign.network_on(day).description),
            "max_distance_km": work.settings.report.max_distance_km,
        }
        for day in _days(work)
    }


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    campaign, results, before = work.campaign, work.results, day - ONE_DAY
    near = pairing.neighbours(campaign.gauges, campaign.network_on(day).channels, work.settings.report.max_distance_km)
    records = pairing.gauge_records(results.read("gauges", day), campaign.gauges)
    sensors = {sensor for record in records for sensor in near[record.gauge.gauge_id]}
    links = pairing.links_of(results.read("retrieve", day, pairing.LINK_COLUMNS), sensors) if sensors else {}
    # The day before doubles the reading, so it is left alone when it could add only a few seconds.
    reaches_back = any(record.end_ms.min() - record.gauge.interval_s * 1000 < start_ms(day) for record in records)
    slow = any(link.rain_mm_h.known_ms[0] > MINUTE_MS for link in links.values())
    if links and (reaches_back or slow) and results.digest("retrieve", before):
        links = pairing.joined(pairing.links_of(results.read("retrieve", before, pairing.LINK_COLUMNS), sensors), links)
    return {"compare": Output(pairing.pair(records, links, near), by_content=False)}


COMPARE = Stage("compare", 1, _plan, _compute, days=_days)
