"""Where the archived files' rows begin and end, which tells a stage what it needs of the days around."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from kurain_core.days import DAY_MS, ONE_DAY, start_ms
from kurain_core.pipeline.workspace.archive.archived_file import ArchivedFile
from kurain_core.readers.holds import Hold


@dataclass(frozen=True)
class Extents:
    """The first and last stamps in the files of one kind."""

    entries: Mapping[str, ArchivedFile]
    """An entry may stand for many packed files."""
    files_by_day: Mapping[date, Collection[str]]
    """The days that have rows."""
    hold_ms: int
    """The setting `hold_for`, or 0."""

    def _stamps_ms(self, day: date) -> list[int]:
        """The first and the last stamp of each file on a day."""
        files = self.files_by_day.get(day, ())
        return [stamp_ms for name in files for stamp_ms in self.entries[name].extents_ms.get(str(day), ())]

    def is_close_to_next(self, day: date, distance_ms: int) -> bool:
        """Whether a day's last row and the next day's first are closer than a distance."""
        before_ms = self._stamps_ms(day)
        after_ms = self._stamps_ms(day + ONE_DAY)
        return bool(before_ms and after_ms) and min(after_ms) - max(before_ms) < distance_ms

    def days_held_into(self, day: date) -> list[date]:
        """The earlier days that have a row whose value may still hold when this one starts."""
        earlier = (day - timedelta(back) for back in range(-(-self.hold_ms // DAY_MS), 0, -1))
        return [each for each in earlier if max(self._stamps_ms(each), default=0) + self.hold_ms >= start_ms(day)]

    def silent_days(self) -> set[date]:
        """The days within the record that have no row, and into which a value may hold."""
        if not (self.hold_ms and self.files_by_day):
            return set()
        ahead = range(1, self.hold_ms // DAY_MS + 2)
        reached = {day + timedelta(days) for day in self.files_by_day for days in ahead} - self.files_by_day.keys()
        end_ms = max(self._log_ends_ms.values(), default=0)
        return {day for day in reached if start_ms(day) < end_ms and self.days_held_into(day)}

    @cached_property
    def _log_ends_ms(self) -> dict[str, int]:
        """For each id in lower case, the last stamp of the files that name it."""
        file_ends_ms = {
            name: stamp_ms
            for day in sorted(self.files_by_day)
            for name in self.files_by_day[day]
            for stamp_ms in self.entries[name].extents_ms.get(str(day), ())
        }
        in_order = sorted(file_ends_ms, key=file_ends_ms.__getitem__)
        return {each.casefold(): file_ends_ms[name] for name in in_order for each in self.entries[name].held_ids}

    def holds(self, day: date) -> dict[str, Hold]:
        """How long values last on a day, for each id in lower case whose log has not ended. Empty with no `hold_for`.

        A log's end is put no later than just after the day, so that a growing log leaves its old days alone.
        """
        if not self.hold_ms:
            return {}
        after_ms = start_ms(day + ONE_DAY)
        return {
            source_id: Hold(self.hold_ms, min(end_ms, after_ms))
            for source_id, end_ms in sorted(self._log_ends_ms.items())
            if end_ms >= start_ms(day)
        }
