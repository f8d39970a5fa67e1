"""The sensors and gauges that NetCDF files describe, whether the files are archived or still with the sender."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, NamedTuple

from kurain_core.campaign.input_settings import InputSettings
from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.archive import is_temporary
from kurain_core.pipeline.workspace.archive.packing import NETCDF_ENDINGS
from kurain_core.readers.netcdf import is_netcdf
from kurain_core.readers.opensense.sites import Description, describe
from kurain_core.readers.unpack import unpack
from kurain_core.store.folder import FolderObjects
from kurain_core.store.locations import open_source
from kurain_core.store.objects import MissingObjectError, Objects, Source
from kurain_core.store.results import read_json

VERSION = 3
"""Raise it when the same file would be described differently, so that the cache is not used."""
SETTINGS_USED = {"frequency_unit", "polarization", "units", "fill_values", "columns", "ignore_columns", "id"}
# Single and double precision must not make two dishes of one.
SAME_WITHIN = 1e-3
Outcome = dict[str, Any]
"""What came of describing one file, as the cache holds it: its `members`, or its `problem`."""


def describes_itself(name: str) -> bool:
    """Whether a file is NetCDF by its name, and so may describe its own instruments."""
    return name.lower().endswith(NETCDF_ENDINGS) and not is_temporary(name)


def describe_members(label: str, data: bytes, options: InputSettings) -> list[Description]:
    """The description in a NetCDF file, or in each one that a zip holds."""
    members = [(name, content) for name, content in unpack(label, data) if is_netcdf(name, content)]
    return [describe(name, content, options) for name, content in members]


@dataclass
class Described:
    """What a campaign's NetCDF files of one kind describe, and why any of them could not be read."""

    files: list[tuple[str, Description]] = field(default_factory=list)
    """In order of their first stamps."""
    problems: list[KurainError] = field(default_factory=list)


class _Describer:
    """Describes the NetCDF files of one place after another, reading only those that the cache does not know."""

    def __init__(self, objects: Objects, options: InputSettings) -> None:
        self.outcomes: dict[str, Outcome] = {}
        """By the file's name."""
        self._objects = objects
        self._options = options
        self._cache_key = f"cache/described-{options.TABLE}.json"
        self._new_cache: dict[str, Outcome] = {}

    @cached_property
    def _old_cache(self) -> dict[str, Outcome]:
        return read_json(self._objects, self._cache_key)

    def _describe(self, name: str, data: bytes) -> Outcome:
        try:
            descriptions = describe_members(f"{self._options.TABLE}/{name}", data, self._options)
        except KurainError as error:
            return {"problem": [error.where, error.cause, error.remedy]}
        return {"members": [vars(description) for description in descriptions]}

    def add(self, place: Source, prefix: str) -> None:
        """Describe the files under a prefix. Each replaces any earlier one of its name."""
        settings = self._options.model_dump(include=SETTINGS_USED)
        versions = (
            place.versions_ending(prefix, NETCDF_ENDINGS)
            if isinstance(place, FolderObjects)
            else place.versions(prefix)
        )
        for key, version in sorted(versions.items()):
            name = key.removeprefix(prefix)
            if not describes_itself(name):
                continue
            token = json.dumps([VERSION, settings, prefix, name, version])
            try:
                outcome = self._old_cache.get(token) or self._describe(name, place.get(key))
            except MissingObjectError:
                continue
            self._new_cache[token] = outcome
            # As in the archive, a rewrite that cannot be read leaves the earlier version in use.
            if "members" in outcome or "members" not in self.outcomes.get(name, {}):
                self.outcomes[name] = outcome

    def save_cache(self) -> None:
        if self._new_cache != self._old_cache:
            self._objects.put(self._cache_key, json.dumps(self._new_cache).encode())


def find_described(
    objects: Objects, source: str, options: InputSettings, *, read_only: bool, listed: bool
) -> Described:
    """What the archived NetCDF files describe, and those still at the source.

    A remote source is asked only when no list names the instruments, and then only by a run, or while nothing is
    archived.
    """
    describer = _Describer(objects, options)
    describer.add(objects, f"raw/{options.TABLE}/")
    any_archived = bool(describer.outcomes)
    is_local = "://" not in source
    if is_local or not (listed or (read_only and any_archived)):
        # The pull reports a source that fails.
        with suppress(KurainError), open_source(source) as place:
            describer.add(place, "")
    if any_archived and not read_only:
        describer.save_cache()

    described = Described()
    for name, outcome in sorted(describer.outcomes.items()):
        if "problem" in outcome:
            described.problems.append(KurainError(*outcome["problem"]))
        else:
            described.files += [(f"{options.TABLE}/{name}", Description(**member)) for member in outcome["members"]]
    described.files.sort(key=lambda file: (file[1].first_ms, file[0]))
    return described


def _is_same_value(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return abs(one - other) < SAME_WITHIN
    return one == other


def _is_same_row(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether two rows describe a channel alike, whenever each starts."""
    columns = (one.keys() | other.keys()) - {"valid_from"}
    return all(_is_same_value(one.get(column), other.get(column)) for column in columns)


class _Period(NamedTuple):
    """A channel's row, from the first stamp of the file that gives it."""

    file: str
    first_ms: int
    row: dict[str, Any]


def channel_rows(described: Described) -> list[tuple[str, dict[str, Any]]]:
    """The channels' rows, each with the file that gives it.

    Where a later file describes a channel otherwise, its row ends and a new one starts.
    """
    periods_by_channel: dict[tuple[str, str], list[_Period]] = {}
    for name, description in described.files:
        start = datetime.fromtimestamp(description.first_ms / 1000, UTC)
        for row in description.rows:
            periods = periods_by_channel.setdefault((row["sensor_id"], row["channel"].lower()), [])
            if periods and _is_same_row(periods[-1].row, row):
                continue
            if periods and periods[-1].first_ms == description.first_ms:
                periods.pop()
            new_row = dict(row)
            if periods:
                periods[-1].row["valid_to"] = start
                new_row["valid_from"] = start
            periods.append(_Period(name, description.first_ms, new_row))
    return [(period.file, period.row) for periods in periods_by_channel.values() for period in periods]
