"""What a section of a report is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import wraps
from typing import Any, TypeVar

from kurain_core.campaign.campaign import Campaign
from kurain_core.evaluate.day_maps import RadarOn
from kurain_core.evaluate.rates import PairedRates, paired_rates
from kurain_core.readers.radar.path_files import PathFiles
from kurain_core.report.tables import ReportTable, Row, TableColumn
from kurain_core.store.results import Results
from kurain_core.store.sql import Database

T = TypeVar("T")


@dataclass(frozen=True)
class PeriodState:
    """What only the pipeline knows of a period."""

    provisional_days: Sequence[date] = ()
    outdated_days: Sequence[date] = ()
    files_set_aside: Sequence[str] = ()
    model_digest: str | None = None
    law_digest: str | None = None
    terrestrial_model_digest: str | None = None


@dataclass
class Context:
    """All that a section may read, for the period from `first` to `last`."""

    campaign: Campaign
    first: date
    last: date
    database: Database
    """Its tables and views hold the period's days only."""
    results: Results
    brief: bool = False
    """For the daily reports, of which there are many: keep to what is quick and says something of one day."""
    state: PeriodState = field(default_factory=PeriodState)
    paired: PairedRates = field(default_factory=lambda: paired_rates([], {}))
    shared_values: dict[object, Any] = field(default_factory=dict)
    """What each `once_per_report` function has returned."""
    radar_files: PathFiles = field(default_factory=PathFiles)
    radar_on: RadarOn | None = None
    """The stored gridded radar, for maps that merge it."""

    @property
    def day_count(self) -> int:
        """The length of the period, with or without data."""
        return (self.last - self.first).days + 1

    @property
    def terrestrial_ids(self) -> set[str]:
        """The sensors that are terrestrial links."""
        return {channel.sensor_id for channel in self.campaign.channels if channel.terrestrial}

    def relevant_columns(self, columns: Sequence[TableColumn]) -> list[TableColumn]:
        """The columns, without those that say nothing of this campaign's kinds of sensor."""
        return [column for column in columns if self.campaign.has_dishes or not column.dishes_only]

    def rows(self, query: str, parameters: Sequence[object] = ()) -> list[Row]:
        """The result of an SQL query on the period."""
        return self.database.table(query, parameters).to_pylist()

    def days(self, table: str) -> list[date]:
        """The period's days that a stored table has."""
        return sorted(day for day in self.results.stamps(table) if self.first <= day <= self.last)


def once_per_report(compute: Callable[[Context], T]) -> Callable[[Context], T]:
    """Decorate a function of the context, so that all the sections of a report share one result."""

    @wraps(compute)
    def shared(context: Context) -> T:
        if compute not in context.shared_values:
            context.shared_values[compute] = compute(context)
        value: T = context.shared_values[compute]
        return value

    return shared


@dataclass(frozen=True)
class ReportSection:
    """One section of a report.

    Its template gets `values`, and the tables as `tables`. A table's name is that of its CSV file.
    """

    title: str
    values: Mapping[str, Any] = field(default_factory=dict)
    tables: Mapping[str, ReportTable] = field(default_factory=dict)
    findings: Sequence[str] = ()
    """Sentences for the verdict."""
    cautions: Sequence[str] = ()
    """Reasons for doubt, listed under the verdict."""
