"""What the pages of stored days read and show."""

from dataclasses import replace
from datetime import date
from operator import attrgetter, itemgetter
from pathlib import PurePosixPath
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from kurain_airflow.discovery import Found, campaigns_from_environment
from kurain_core.evaluate.attention import SensorFault
from kurain_core.pipeline.monitor.day_totals import newest_rain_day
from kurain_core.pipeline.monitor.overview import checked_days, overview
from kurain_core.pipeline.monitor.sensor_day import sensor_day
from kurain_core.pipeline.publish.stored_reports import read_report, report_names
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.report.sensor_grid import STATES
from kurain_core.store.objects import MissingObjectError
from kurain_page.campaigns import find_campaign, is_live, read_workspace
from kurain_page.day_rain import day_rain
from kurain_page.paging import LONG_PAGE, SHORT_PAGE, Search
from kurain_page.rendering import render, root, today

# A longer list is no help in choosing, so the name is typed.
MOST_LISTED_SENSORS = 500
# No script, form, redirect or request of a report's own. It keeps its origin only so that a click on a link to
# another report carries the login. Its links to CSV files are downloads, which a sandbox blocks unless told.
REPORT_POLICY = (
    "sandbox allow-same-origin allow-downloads; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "form-action 'none'; base-uri 'none'; frame-ancestors 'self'"
)


def home(request: Request) -> Response:
    """The list of campaigns. If there is only one, its Now page if it is live, and else its network page."""
    campaigns = campaigns_from_environment()
    if len(campaigns) == 1 and isinstance(only := campaigns[0], Found):
        return RedirectResponse(f"{root(request)}/campaigns/{only.name}/{'now' if is_live(only) else ''}")
    live = list(filter(is_live, campaigns))
    return render(request, "campaigns.html", title="Campaigns", campaigns=campaigns, live=live)


def _by_sensor(findings: list[SensorFault]) -> dict[str, list[SensorFault]]:
    """The faults of each sensor. A sensor's channels that have the very same thing to say share a line."""
    channels: dict[SensorFault, list[str]] = {}
    for finding in findings:
        channels.setdefault(replace(finding, channel=""), []).append(finding.channel)
    grouped: dict[str, list[SensorFault]] = {}
    for finding, names in channels.items():
        grouped.setdefault(finding.sensor_id, []).append(replace(finding, channel=", ".join(names)))
    return grouped


def network(request: Request, name: str, search: Search, day: date | None, length: int, last: date | None) -> Response:
    """The network page: the rain of `day`, and the sensors' state for `length` days up to `last`."""

    def page(work: Workspace) -> Response:
        summary = overview(work, today(), length, last)
        rain = day_rain(work, day)
        attention = _by_sensor(summary.findings)
        sensor_ids = summary.grid.sensors
        grid_page = search.page("grid", range(len(sensor_ids)), sensor_ids.__getitem__, LONG_PAGE)
        lists: dict[str, Any] = {
            "sensors": search.page("sensors", rain.sensors if rain else [], attrgetter("name"), SHORT_PAGE),
            "areas": search.page("areas", rain.areas if rain else [], attrgetter("name"), SHORT_PAGE),
            "attention": search.page("attention", list(attention.items()), itemgetter(0), LONG_PAGE),
            "refusals": search.page("verdicts", summary.refusals, itemgetter("sensor_id"), LONG_PAGE),
            "grid_page": grid_page,
            "grid": summary.grid.only(list(grid_page.items)),
        }
        return render(
            request,
            "network.html",
            title=work.campaign.name,
            name=name,
            search=search,
            rain=rain,
            length=length,
            states=STATES,
            has_dishes=work.campaign.has_dishes,
            sensor_count=len(sensor_ids),
            flagged=attention.keys(),
            attention_count=len(attention),
            reports=report_names(work),
            **(vars(summary) | lists),
        )

    return read_workspace(find_campaign(name), page)


def sensor(request: Request, name: str, sensor_id: str, day: date | None) -> Response:
    """A sensor's page for one day; by default, the newest."""
    from kurain_page.charts import channel_charts, sensor_chart

    def page(work: Workspace) -> Response:
        sensors = sorted({channel.sensor_id for channel in work.campaign.channels})
        if sensor_id not in sensors:
            raise HTTPException(404, f"sensors.csv lists no sensor {sensor_id}.")
        shown = day or newest_rain_day(work) or checked_days(work)[-1]
        seen = sensor_day(work, sensor_id, shown)
        return render(
            request,
            "sensor.html",
            title=sensor_id,
            campaign=work.campaign.name,
            name=name,
            sensors=sensors if len(sensors) <= MOST_LISTED_SENSORS else [],
            day=shown,
            seen=seen,
            serving=any(each.sensor_id == sensor_id for each in work.campaign.network_on(shown).channels),
            rain_chart=sensor_chart(seen) if seen else None,
            charts=[(each.channel, *channel_charts(each)) for each in (seen.channels if seen else [])],
        )

    return read_workspace(find_campaign(name), page)


def report(name: str, report_name: str) -> Response:
    """A stored report. Any file but HTML is offered as a download."""
    try:
        content = read_workspace(find_campaign(name), lambda work: read_report(work, report_name))
    except MissingObjectError:
        raise HTTPException(404, "The store holds no such report.") from None
    headers = {"Content-Security-Policy": REPORT_POLICY}
    if PurePosixPath(report_name).suffix.lower() in (".html", ".htm"):
        return Response(content, headers=headers, media_type="text/html")
    return Response(content, 200, headers | {"Content-Disposition": "attachment"}, "application/octet-stream")
