"""How the archive reads a radar file: the same for `kurain run` and `kurain check`."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.gauges import interval_text
from kurain_core.days import DAY_MS, QUARTER_MS
from kurain_core.errors import KurainError
from kurain_core.phrases import counted
from kurain_core.pipeline.workspace.archive.bad_rows import quote_bad_rows
from kurain_core.pipeline.workspace.archive.file_text import FileText
from kurain_core.pipeline.workspace.archive.reader import FileKind, Scan
from kurain_core.readers.netcdf import in_range
from kurain_core.readers.radar.along_paths import RADAR_FILE, PathRain
from kurain_core.readers.radar.files import read_radar_file
from kurain_core.readers.radar.images import Grid, Images, Period
from kurain_core.readers.readings import Readings
from kurain_core.store.fingerprint import digest_of

RADAR = FileKind("radar", RADAR_FILE, stamps_end_intervals=True)
READER_VERSION = 1
"""Raise it when the same bytes would be read differently, so that archived files are read again."""
GRID = "grid"
PATHS = "paths"
LONGEST_SNAPSHOT_MS = QUARTER_MS
"""The most time that a lone snapshot may stand for."""
LONGEST_PERIOD_DAYS = 31


class Contents(NamedTuple):
    """What a radar file holds, or one file in a zip."""

    description: str
    days: set[str]
    assumed: Collection[str] = ()
    grid: Grid | None = None
    readings: Readings | None = None


def widest(period: Period) -> Period:
    """A period with the greatest length that it can have."""
    return period._replace(length_ms=period.length_ms or LONGEST_SNAPSHOT_MS)


def _day_names(day_numbers: Collection[int]) -> set[str]:
    return set(np.array(list(day_numbers), "datetime64[D]").astype(str).tolist())


def _grid_contents(images: Images) -> Contents:
    periods = list(map(widest, images.periods))
    if not in_range(np.array([period.stamp_ms for period in periods])).all():
        raise KurainError(images.label, "its times lie in years that cannot be right", "Correct its times.")
    if max(period.length_ms for period in periods) > LONGEST_PERIOD_DAYS * DAY_MS:
        cause = f"an image covers more than {LONGEST_PERIOD_DAYS} days"
        raise KurainError(images.label, cause, "Send rain by the hour, or in shorter steps.")
    # One cell shows whether the values can be unpacked.
    images.rain_mm_h([len(periods) - 1], slice(-1, None), slice(-1, None))
    days = {day for each in periods for day in range(each.start_ms // DAY_MS, (each.end_ms - 1) // DAY_MS + 1)}
    length_s = images.periods[0].length_ms // 1000
    timing = f"over {interval_text(length_s)}" if length_s else "in snapshots"
    rows, columns = images.grid.shape
    description = f"{images.variable} as a {images.unit.quantity} {timing}, on {rows} by {columns} cells"
    return Contents(description, _day_names(days), images.assumed, images.grid)


@dataclass(frozen=True)
class RadarReader:
    """All that decides what a radar file's bytes mean."""

    campaign: Campaign
    kind = RADAR
    hold_ms = 0

    @cached_property
    def _sensors(self) -> set[str]:
        return {channel.sensor_id for channel in self.campaign.channels}

    @cached_property
    def digest(self) -> str:
        """Changes whenever every file must be read again."""
        return digest_of([READER_VERSION, self.campaign.settings.radar.model_dump(exclude={"source"})])

    @cached_property
    def listed_digest(self) -> str:
        """Changes whenever the files that depend on the list of sensors must be read again."""
        return digest_of(sorted(self._sensors))

    def _contents(self, content: Images | PathRain) -> Contents:
        if isinstance(content, Images):
            return _grid_contents(content)
        days: set[int] = set()
        for _, (stamps_ms, _) in content.series_of(self._sensors):
            days.update(np.unique((stamps_ms[in_range(stamps_ms)] - 1) // DAY_MS).tolist())
        return Contents("rain along paths", _day_names(days), readings=content.readings)

    def read(self, label: str, data: bytes) -> list[Contents]:
        """What a file holds, or each file in a zip. `label` is what messages call it, such as `radar/june.nc`."""
        return read_radar_file(label, data, self.campaign.settings.radar, self._contents)

    def scan(self, name: str, file: FileText, borrowed_order: str = "") -> Scan:
        """A file's entry. One that cannot be read gets an entry that says why. Its rain is read only when needed."""
        label = f"{RADAR.name}/{name}"
        entry = file.blank_entry()
        try:
            parts = self.read(label, file.text)
        except KurainError as error:
            return Scan(replace(entry, problem=str(error), listed=self.listed_digest))
        layouts = sorted({GRID if part.grid else PATHS for part in parts})
        entry = replace(
            entry,
            days={day: entry.content for part in parts for day in sorted(part.days)},
            assumptions=sorted({topic for part in parts for topic in part.assumed}),
            layouts=layouts,
            listed=self.listed_digest if PATHS in layouts else "",
        )
        for readings in (part.readings for part in parts):
            if readings and readings.bad_rows:
                warning = f"{counted(readings.bad_rows, 'bad row')}; {readings.first_problem}"
                return Scan(replace(entry, warning=warning), bad_rows=quote_bad_rows(label, readings))
        return Scan(entry)
