"""The Now page, and its figures for other programs. Both read only what the last update stored."""

import time
from dataclasses import dataclass
from posixpath import dirname
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from fastapi import HTTPException, Request, Response

from kurain_airflow.discovery import Found
from kurain_core.days import MINUTE_MS
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.pipeline.live import formats, snapshot
from kurain_core.pipeline.live.figures import FRAME_MINUTES, WINDOW_MINUTES, Latest, Places, State
from kurain_core.pipeline.live.rain_warnings import records, wording
from kurain_core.report.mapping.shading import RATES
from kurain_core.report.wording import utc_time
from kurain_core.store.fingerprint import digest_of
from kurain_core.store.objects import Objects
from kurain_page.campaigns import find_campaign, is_live, old_after_ms, store_of
from kurain_page.maps import RegionMap
from kurain_page.now_map import STATE_LABELS, now_maps
from kurain_page.paging import SHORT_PAGE, Page, Search
from kurain_page.rendering import json_response, render

VERSION_HEADER = "Kurain-Shown"
"""An open page sends the version that it shows, and gets no content until there is another."""
# A warning takes several lines, and stands above the map.
WARNINGS_PAGE = 3
# Under this known share of its period, a depth is shown as a lower bound.
WHOLE_SHARE = 0.95
# What other programs are told of a warning. The rest serves only the next update.
WARNING_FIELDS = {
    *("name", "depth_mm", "minutes", "kind", "place_id", "latitude", "longitude"),
    *("state", "since", "reading", "neighbours", "highest_mm"),
}


@dataclass(frozen=True)
class Stored:
    """What the last update stored, with its maps drawn."""

    latest: Latest | None
    warnings: records.Warnings
    regions: list[RegionMap]


class Depth(NamedTuple):
    """The rain in one period."""

    rain_mm: float | None
    at_least: bool
    known_share: float


class Row(NamedTuple):
    """A sensor or an area in a list."""

    name: str
    trouble: str
    """Why it does not tell of the present; empty if it does."""
    newest_ms: int | None
    depths: list[Depth]
    """For each of `WINDOW_MINUTES`."""


def present_ms() -> int:
    """The clock's time."""
    return int(time.time() * 1000)


def _version(objects: Objects) -> str:
    """A text that changes with each update. It costs a listing, and no reading."""
    folders = sorted({dirname(snapshot.KEY), dirname(records.KEY)})
    listed = {key: version for folder in folders for key, version in objects.versions(f"{folder}/").items()}
    return digest_of([objects.url, listed.get(snapshot.KEY), listed.get(records.KEY)])


@cached(LRUCache(8), key=lambda _found, _objects, version: version, lock=Lock())
def _stored(found: Found, objects: Objects, _version: str) -> Stored:
    """Each update is read and drawn once, however many pages are open."""
    latest = snapshot.read_latest(objects)
    warnings = records.read_warnings(objects)
    reach_km = MapChoice.of(found.settings, FRAME_MINUTES * MINUTE_MS).reach_km
    return Stored(latest, warnings, now_maps(found.folder, latest, warnings.in_force, reach_km) if latest else [])


def _row(places: Places, row: int) -> Row:
    state = State(places.state[row])
    depths = []
    for totals in places.windows.values():
        rain_mm = float(totals.rain_mm[row])
        known_share = float(totals.known_share[row])
        # A place that is not heard is never shown as dry.
        is_unknown = np.isnan(rain_mm) or (state != State.REPORTING and round(rain_mm, 1) == 0)
        at_least = bool(totals.lower_bound[row]) or known_share < WHOLE_SHARE
        depths.append(Depth(None if is_unknown else rain_mm, at_least, known_share))
    newest_ms = None if np.isnan(places.newest_ms[row]) else int(places.newest_ms[row])
    return Row(places.ids[row], "" if state == State.REPORTING else STATE_LABELS[state], newest_ms, depths)


def _wettest(search: Search, name: str, places: Places, listed: np.ndarray, window: str) -> Page[Row]:
    """A page of the `listed` places, by their rain in a period, then by that of the longest. Unknown comes last."""
    by_window, by_day = (np.nan_to_num(places.windows[each].rain_mm, nan=-1) for each in (window, "24h"))
    order = np.lexsort((-by_day, -by_window))
    page = search.page(name, order[listed[order]].tolist(), places.ids.__getitem__, SHORT_PAGE)
    return page.converted(lambda row: _row(places, row))


def _figures(latest: Latest, regions: list[RegionMap], search: Search, window: str) -> dict[str, Any]:
    """The template's values for an update's figures."""
    sensors = latest.sensors
    reporting = sensors.state == State.REPORTING
    # A sensor that fell silent in a storm may be the wettest of all.
    listed = reporting | (sensors.windows[window].rain_mm > 0)
    return {
        "day": utc_time(latest.newest_ms or latest.time_ms).date(),
        "reporting_count": int(reporting.sum()),
        "left_out": len(sensors.ids) - sum(region.sensor_count for region in regions),
        "frame_ends_ms": latest.frames.end_ms.tolist() if latest.frames else [],
        "sensors": _wettest(search, "sensors", sensors, listed, window),
        "unheard": _wettest(search, "unheard", sensors, ~reporting, window),
        "areas": _wettest(search, "areas", latest.areas, np.ones(len(latest.areas.ids), bool), window),
    }


def _old_from_ms(found: Found, latest: Latest, now_ms: int) -> int:
    """The time from which the page shows its figures as old. That is at once if the update heard no sensor."""
    return now_ms if latest.is_old(latest.time_ms) else latest.time_ms + old_after_ms(found)


def _is_judged(found: Found, stored: Stored) -> bool:
    """Whether the warnings are about as new as the figures. If not, having none says nothing."""
    if stored.latest is None or stored.warnings.time is None:
        return False
    return stored.latest.time_ms - 1000 * stored.warnings.time.timestamp() <= old_after_ms(found)


def now_page(request: Request, name: str, search: Search, window: str) -> Response:
    """The Now page, with its lists in the order of the rain in `window`."""
    if window not in WINDOW_MINUTES:
        raise HTTPException(400, f"by: it must be one of {', '.join(WINDOW_MINUTES)}.")
    found = find_campaign(name)
    objects = store_of(found)
    version = _version(objects)
    # A stored copy of this page would give the age that its data had when the copy was made.
    headers = {"Cache-Control": "no-store"}
    if request.headers.get(VERSION_HEADER) == version:
        return Response(status_code=204, headers=headers)
    stored = _stored(found, objects, version)
    latest = stored.latest
    now_ms = present_ms()
    response = render(
        request,
        "now.html",
        title=found.settings.name or found.folder.name,
        name=name,
        live=is_live(found),
        version=version,
        now_ms=now_ms,
        latest=latest,
        old_from_ms=_old_from_ms(found, latest, now_ms) if latest else None,
        regions=stored.regions,
        scale=RATES,
        search=search,
        window=window,
        windows={key: wording.duration_text(minutes) for key, minutes in WINDOW_MINUTES.items()},
        has_thresholds=bool(found.settings.warnings),
        is_judged=_is_judged(found, stored),
        all_warnings=stored.warnings,
        # A search hides no warning.
        warnings=search.unfiltered_page("warnings", stored.warnings.in_force, WARNINGS_PAGE),
        wording=wording,
        **(_figures(latest, stored.regions, search, window) if latest else {}),
    )
    response.headers.update(headers)
    return response


def now_document(name: str, *, geographic: bool) -> Response:
    """What `kurain now --out` writes as JSON or GeoJSON, with ages counted to the present, and the warnings."""
    objects = store_of(find_campaign(name))
    latest = snapshot.read_latest(objects)
    if latest is None:
        remedy = "Run `kurain now`, or set now_minutes under [airflow] in campaign.toml."
        raise HTTPException(404, f"Campaign {name} has had no update yet. {remedy}")
    document = (formats.as_geojson if geographic else formats.as_json)(latest, present_ms())
    document["warnings"] = [
        {**warning.model_dump(mode="json", include=WARNING_FIELDS), "text": wording.sentence(warning)}
        for warning in records.read_warnings(objects).in_force
    ]
    return json_response(document, media_type="application/geo+json" if geographic else "application/json")
