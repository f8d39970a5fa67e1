"""Settings that would rescale a gauge's rain. Each is tried on an archived file before it is offered."""

import json
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import ValidationError

from kurain_core.campaign.input_settings import GaugeSettings
from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.file_text import FileText
from kurain_core.pipeline.workspace.archive.reader import GAUGES, Reader
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.gauges import loggers
from kurain_core.readers.gauges.buckets import COUNTER, WATCHED
from kurain_core.readers.tables.header import layouts
from kurain_core.store.objects import MissingObjectError

# The commonest mistakes first.
UNITS = {
    "mm": "mm",
    "0.1mm": "tenths of a mm",
    "in": "inches",
    "mm/h": "rates in mm/h",
    "cm": "cm",
    "0.01mm": "hundredths of a mm",
    "0.01in": "hundredths of an inch",
    "in/h": "rates in inches an hour",
}
TIP_FACTORS = (0.1, 10.0, 25.4)
TOLERANCE = 2.2
"""By what factor a gauge that is read rightly may still differ from its neighbours."""
LEAST_COUNTER_STEPS = 6
MOST_COUNTER_FALLS = 0.1
MOST_OFFERED = 2
MOST_FILES = 5
MOST_HEADINGS = 40
LARGEST_FILE_BYTES = 5_000_000


class Offer(NamedTuple):
    """A setting under `[gauges]`, and what the files must hold for it to be right."""

    holds: str
    setting: str


class _Trial(NamedTuple):
    """An archived file, to be read with other settings."""

    reader: Reader
    label: str
    data: bytes
    date_order: str
    gauge_ids: Collection[str]

    def _rows(self, **changes: Any) -> pa.Table | None:
        """The gauges' rows under changed settings, or None if the file cannot be read so."""
        try:
            options = GaugeSettings.model_validate(self.reader.options.model_dump(exclude_unset=True) | changes)
            table = replace(self.reader, options=options).read(self.label, self.data, self.date_order).table
        except (KurainError, ValidationError):
            return None
        table = table.set_column(1, "gauge_id", pc.utf8_lower(table.column(1).cast(pa.string())))
        return table.filter(pc.is_in(table["gauge_id"], pc.utf8_lower(pa.array(self.gauge_ids))))

    def total(self, **changes: Any) -> float:
        """The sum of the gauges' readings under changed settings, or 0 if the file cannot be read so."""
        table = self._rows(**changes)
        columns = [] if table is None else [table[name] for name in table.column_names[2:] if name != WATCHED]
        return sum(pc.sum(column.filter(pc.greater(column, 0))).as_py() or 0.0 for column in columns)

    def is_counter(self) -> bool:
        """Whether what was read as depths rises, rests and hardly ever falls, and can be read as a running total."""
        table = self._rows()
        if table is None or "rain_mm" not in table.column_names:
            return False
        wet = table.filter(pc.greater(table["rain_mm"], 0)).sort_by([("gauge_id", "ascending"), ("time", "ascending")])
        steps = np.diff(wet["rain_mm"].to_numpy())
        if len(steps) < LEAST_COUNTER_STEPS or np.mean(steps < 0) > MOST_COUNTER_FALLS or not (steps == 0).any():
            return False
        counter = self._rows(values="counter")
        return counter is not None and COUNTER in counter.column_names

    def rain_heading(self, total: float) -> str | None:
        """The heading of the column that gives this total, if the file is a text table."""
        with suppress(KurainError):
            text = loggers.text_of(self.label, self.data, self.reader.options)
            headings = list(dict.fromkeys(heading for layout in layouts(text) for heading in layout.written))
            for heading in headings[:MOST_HEADINGS]:
                if self.total(columns=self.reader.options.columns | {"rain_mm": heading}) == total:
                    return heading
        return None


def settings_that_divide(work: Workspace, gauge_ids: Collection[str], day: date, ratio: float) -> list[Offer]:
    """The settings under which a file that holds these gauges' rain on `day` gives about 1 / `ratio` as much."""
    for trial in _trials(work, gauge_ids, day):
        if total := trial.total():
            outcomes = _outcomes(trial, total, work.settings.gauges.mm_per_tip)
            offers = [offer for offer, new in outcomes if 1 / TOLERANCE <= ratio * new / total <= TOLERANCE]
            if ratio > 1 and trial.is_counter():
                offers.insert(0, Offer("a running total", 'values = "counter"'))
            return offers[:MOST_OFFERED]
    return []


def _trials(work: Workspace, gauge_ids: Collection[str], day: date) -> Iterator[_Trial]:
    """The first few files that cover a day, if they are small enough to read several times."""
    reader = Reader.of_campaign(GAUGES, work.campaign)
    entries = work.gauges.entries()
    names = [name for name in work.gauges.days().get(day, ()) if entries[name].size <= LARGEST_FILE_BYTES]
    for name in names[:MOST_FILES]:
        with suppress(MissingObjectError):
            data = FileText.of(work.gauges.get(name), unfinished=entries[name].unfinished).text
            yield _Trial(reader, f"{GAUGES.name}/{name}", data, entries[name].borrowed_order, gauge_ids)


def _outcomes(trial: _Trial, total: float, mm_per_tip: float | None) -> Iterator[tuple[Offer, float]]:
    """Each setting that might be wanted, and the total that it gives."""
    if mm_per_tip and trial.total(mm_per_tip=2 * mm_per_tip) != total:
        for size_mm in (mm_per_tip * factor for factor in TIP_FACTORS if mm_per_tip * factor <= 10):
            yield Offer(f"tips of {size_mm:g} mm", f"mm_per_tip = {size_mm:g}"), trial.total(mm_per_tip=size_mm)
        return
    columns = trial.reader.options.columns
    also = ""
    # A unit in the header yields to the setting only if the column is named too.
    if not (trial.total(units="mm") and trial.total(units="in")) and (heading := trial.rain_heading(total)):
        columns = columns | {"rain_mm": heading}
        also = f" and columns.rain_mm = {json.dumps(heading, ensure_ascii=False)}"
    for unit, holds in UNITS.items():
        yield Offer(holds, f'units = "{unit}"{also}'), trial.total(units=unit, columns=columns)
