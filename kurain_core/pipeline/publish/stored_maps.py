"""Publishing the stored maps and area rain, as a file for each day."""

import json
from collections.abc import Callable
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from kurain_core import __version__
from kurain_core.days import Span
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.evaluate.map_facts import MapFacts
from kurain_core.pipeline.publish.map_file import MappedDay, write_days
from kurain_core.pipeline.workspace.tables import area_rain, maps
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.fingerprint import digest_of
from kurain_core.store.results import read_json
from kurain_core.writers.grid_file import Frame
from kurain_core.writers.query_results import write_csv

PREFIX = "published/"
LEDGER_KEY = "cache/published.json"


def _write_map(work: Workspace, day: date, path: Path) -> None:
    facts = work.results.stamps(maps.TABLE)[day].facts
    table = work.results.read(maps.TABLE, day)
    frame = Frame.of(table["row"].to_numpy(), table["column"].to_numpy(), *facts["cell_deg"])
    mapped = MappedDay(day, MapFacts(**facts["map"]), maps.stored_tiles(table))
    write_days(path, work.campaign, MapChoice(**facts["choice"]), frame, [day], [mapped])


def _write_areas(work: Workspace, day: date, path: Path) -> None:
    with path.open("wb") as file:
        write_csv([work.results.read(area_rain.TABLE, day)], file)


class _Product(NamedTuple):
    """A stored table, and the file that each of its days becomes."""

    table: str
    name: str
    """Below `PREFIX`, with a place for the day."""
    write: Callable[[Workspace, date, Path], None]


MAPS = _Product(maps.TABLE, "maps/{}.nc", _write_map)
AREAS = _Product(area_rain.TABLE, "area_rain/{}.csv", _write_areas)


def publish_maps(work: Workspace, span: Span) -> None:
    """Bring the span's files up to date, the newest first, and remove those whose days are no longer stored."""
    asked_for = {MAPS: work.settings.maps.enabled, AREAS: bool(work.campaign.area_file.areas)}
    wanted = {
        PREFIX + product.name.format(day): (day, product)
        for product, is_asked_for in asked_for.items()
        if is_asked_for
        for day in work.results.stamps(product.table)
    }
    present = set(work.objects.versions(PREFIX))
    for key in present - wanted.keys():
        if any(Path(key).match(PREFIX + product.name.format("????-??-??")) for product in asked_for):
            work.objects.delete(key)
    ledger = {key: value for key, value in read_json(work.objects, LEDGER_KEY).items() if key in present}
    due = sorted((key for key, (day, _) in wanted.items() if day in span), key=lambda key: wanted[key][0], reverse=True)
    for key in work.progress("maps", due) if due else ():
        day, product = wanted[key]
        fingerprint = digest_of([work.results.digest(product.table, day), work.campaign.name, __version__])
        if ledger.get(key) == fingerprint:
            continue
        with TemporaryDirectory() as folder:
            path = Path(folder, Path(key).name)
            product.write(work, day, path)
            work.objects.put(key, path.read_bytes())
        ledger[key] = fingerprint
        work.objects.put(LEDGER_KEY, json.dumps(ledger).encode())
