"""A simulated network that reports live, by dropping small files into its campaign."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.days import ONE_DAY
from kurain_core.simulate.network import Scenario
from kurain_core.simulate.observe import DayWeather
from kurain_core.simulate.writer import add_freezing_levels, csv_rows, dumps_of, write_network

# As in the rows, where the order of the text is that of the times.
STAMP = "%Y-%m-%dT%H:%M:%SZ"


@dataclass(frozen=True)
class WholeDump:
    """All that a dump will hold by the end of its day."""

    suffix: str
    header: bytes
    rows: pa.Table


class Feed:
    """A new campaign whose signals arrive piece by piece, from the scenario's first day on and with no last day.

    Only signals and freezing levels are sent: no gauge readings, and no truth.
    """

    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self.folder = folder
        self.scenario = scenario
        self.sent_until = datetime.combine(scenario.start, time(), UTC)
        self._day: date | None = None
        self._dumps: list[WholeDump] = []
        write_network(folder, scenario)

    def send_until(self, moment: datetime) -> None:
        """Send the samples from before this moment that are not yet sent. No file reaches across midnight."""
        moment = moment.astimezone(UTC).replace(microsecond=0)
        while self.sent_until < moment:
            day = self.sent_until.date()
            if day != self._day:
                self._begin(day)
            end = min(moment, datetime.combine(day + ONE_DAY, time(), UTC))
            for dump in self._dumps:
                self._drop(dump, self.sent_until, end)
            self.sent_until = end

    def _begin(self, day: date) -> None:
        """Simulate a day, and state its freezing levels and the next day's, as a forecast would."""
        weather = DayWeather(self.scenario, day)
        if self.scenario.sensors:
            for forecast in (weather, DayWeather(self.scenario, day + ONE_DAY)):
                add_freezing_levels(self.folder / "freezing_level.csv", forecast)
        self._day = day
        self._dumps = [
            WholeDump(dump.suffix, dump.header, pa.concat_tables(dump.rows(*sensor) for sensor in dump.sensors))
            for dump in dumps_of(weather)
        ]

    def _drop(self, dump: WholeDump, start: datetime, end: datetime) -> None:
        """Put a file with the rows from `start` to just before `end` in the campaign, if there are any."""
        rows = dump.rows.filter((pc.field("time") >= f"{start:{STAMP}}") & (pc.field("time") < f"{end:{STAMP}}"))
        if not len(rows):
            return
        unfinished = self.folder / ".sending"
        unfinished.write_bytes(dump.header + csv_rows(rows))
        unfinished.replace(self.folder / "signals" / f"{start:%Y-%m-%dT%H%M%S}{dump.suffix}.csv")
