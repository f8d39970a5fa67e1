"""How one dump or gauge file is read: the same for `kurain run`, `kurain check` and `kurain init`."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.gauges import hold_seconds
from kurain_core.campaign.input_settings import InputSettings
from kurain_core.campaign.settings import Settings
from kurain_core.errors import KurainError
from kurain_core.phrases import counted
from kurain_core.pipeline.workspace.archive.archived_file import FEW_ROWS, ArchivedFile
from kurain_core.pipeline.workspace.archive.bad_rows import quote_bad_rows
from kurain_core.pipeline.workspace.archive.file_text import FileText
from kurain_core.readers.formats import read_file
from kurain_core.readers.gauges.loggers import insists_on_depths
from kurain_core.readers.merge import split_by_day
from kurain_core.readers.readings import Readings
from kurain_core.readers.tables.date_order import UnsettledDatesError, describe_order, with_order
from kurain_core.readers.tables.shapes import DUMP, GAUGE_FILE, Listed, Shape
from kurain_core.store.fingerprint import digest_of, digest_of_table

READER_VERSION = 7
"""Raise it when the same bytes would be read differently, so that archived files are read again."""


@dataclass(frozen=True)
class FileKind:
    """Dumps, gauge files or radar files."""

    name: str
    """Its table in campaign.toml, and its folder under `raw/`."""
    shape: Shape
    stamps_end_intervals: bool

    def options(self, settings: Settings) -> InputSettings:
        """The settings of these files."""
        return settings.gauges if self.shape is GAUGE_FILE else settings.signals

    def listed(self, campaign: Campaign) -> Listed:
        """The campaign's instruments, as the readers of these files need them."""
        if self.shape is GAUGE_FILE:
            intervals_s = {gauge.gauge_id: gauge.interval_s for gauge in campaign.gauges}
            return Listed.of_gauges(intervals_s.keys(), intervals_s)
        channels = [(channel.sensor_id, channel.channel) for channel in campaign.channels]
        links = [channel.sensor_id for channel in campaign.channels if channel.terrestrial]
        return Listed.of_sensors(channels, links)


SIGNALS = FileKind("signals", DUMP, stamps_end_intervals=False)
GAUGES = FileKind("gauges", GAUGE_FILE, stamps_end_intervals=True)


@dataclass(frozen=True)
class Scan:
    """All that the archive learns from reading one file."""

    entry: ArchivedFile
    pieces: dict[date, pa.Table] = field(default_factory=dict)
    """The file's rows on each day."""
    bad_rows: str = ""
    """The bad rows with their lines and causes, for people to read."""


@dataclass(frozen=True)
class Reader:
    """All that decides what a file's bytes mean."""

    kind: FileKind
    options: InputSettings
    listed: Listed

    @classmethod
    def of_campaign(cls, kind: FileKind, campaign: Campaign) -> "Reader":
        """The reader of a campaign's dumps, or of its gauge files."""
        return cls(kind, kind.options(campaign.settings), kind.listed(campaign))

    @cached_property
    def digest(self) -> str:
        """Changes whenever every file must be read again."""
        settings = self.options.model_dump(exclude={"source"})
        if insists_on_depths(self.options):
            settings["values"] = "depth, as declared"
        return digest_of([READER_VERSION, settings, bool(self.listed.terrestrial)])

    @cached_property
    def listed_digest(self) -> str:
        """Changes whenever the files that depend on the list of instruments must be read again."""
        return digest_of([self.listed.channels, self.listed.intervals_s, sorted(self.listed.terrestrial)])

    @property
    def hold_ms(self) -> int:
        """How long a value lasts at most; 0 unless the files hold only changes."""
        return 1000 * hold_seconds(self.options.hold_for) if self.options.hold_for else 0

    def _extents_ms(self, pieces: dict[date, pa.Table]) -> dict[str, list[int]]:
        """The first and the last stamp on each day, where a day's readings can bear on the next day's."""
        if not (self.hold_ms or self.kind.stamps_end_intervals):
            return {}
        extremes = {day: pc.min_max(piece["time"].cast(pa.int64())).as_py() for day, piece in pieces.items()}
        return {str(day): [stamps["min"], stamps["max"]] for day, stamps in extremes.items()}

    def read(self, label: str, data: bytes, borrowed_order: str = "") -> Readings:
        """A file's readings. `label` is what messages call it, such as `signals/june.csv`.

        `borrowed_order` is the other files' order of day and month, for a file that has raised UnsettledDatesError.
        """
        if not borrowed_order:
            return read_file(label, data, self.kind.shape, self.options, self.listed)
        readings = read_file(label, data, self.kind.shape, with_order(self.options, borrowed_order), self.listed)
        understood = readings.understood | describe_order(borrowed_order, "from the other files")
        return replace(readings, understood=understood)

    def split(self, table: pa.Table) -> dict[date, pa.Table]:
        """A file's rows on each day."""
        return split_by_day(table, stamps_end_intervals=self.kind.stamps_end_intervals)

    def with_rows(self, entry: ArchivedFile, pieces: dict[date, pa.Table]) -> ArchivedFile:
        """An entry with some of its days described anew, from all the file's rows on them."""
        digests = {str(day): digest_of_table(piece) for day, piece in pieces.items()}
        few_rows = {day: count for day, count in entry.few_rows.items() if day not in digests}
        return replace(
            entry,
            days=dict(sorted((entry.days | digests).items())),
            few_rows=few_rows | {str(day): len(piece) for day, piece in pieces.items() if len(piece) <= FEW_ROWS},
            extents_ms=entry.extents_ms | self._extents_ms(pieces),
        )

    def scan(self, name: str, file: FileText, borrowed_order: str = "") -> Scan:
        """A file's entry and rows. A file that cannot be read gets an entry that says why.

        `borrowed_order` is used only if the file cannot tell its own.
        """
        label = f"{self.kind.name}/{name}"
        entry = file.blank_entry()
        data = file.text
        try:
            try:
                readings = self.read(label, data)
            except UnsettledDatesError as error:
                entry = replace(entry, unsettled=error.days, borrowed_order=borrowed_order)
                if not borrowed_order:
                    raise
                readings = self.read(label, data, borrowed_order)
        except KurainError as error:
            return Scan(replace(entry, problem=str(error), listed=self.listed_digest))
        pieces = self.split(readings.table)
        entry = replace(
            self.with_rows(entry, pieces),
            held_ids=pc.unique(readings.table.column(1)).to_pylist() if self.hold_ms else [],
            assumptions=readings.assumptions,
            date_order=readings.date_order,
            listed=self.listed_digest if readings.from_list else "",
        )
        if not readings.bad_rows:
            return Scan(entry, pieces)
        warning = f"{counted(readings.bad_rows, 'bad row')}; {readings.first_problem}"
        return Scan(replace(entry, warning=warning), pieces, quote_bad_rows(label, readings))
