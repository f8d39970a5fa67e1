"""A campaign together with its store: what every stage is handed."""

import threading
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from kurain_core.pipeline.workspace.archive.archive import Archive
from kurain_core.pipeline.workspace.archive.radar_reader import RadarReader
from kurain_core.pipeline.workspace.archive.reader import GAUGES, SIGNALS, Reader
from kurain_core.pipeline.workspace.loading import usable_campaign
from kurain_core.store.locations import open_objects
from kurain_core.store.results import Results

T = TypeVar("T")
Progress = Callable[[str, Sequence[Any]], Iterable[Any]]
"""Yields the items of a named piece of work, showing how far it has got."""


def silent(_name: str, items: Sequence[Any]) -> Iterable[Any]:
    """A Progress that shows nothing."""
    return items


class Workspace:
    """A loaded campaign, with its archived files (`signals`, `gauges`, `radar`) and its stages' `results`.

    `left_out` says why any instruments of NetCDF files are not in the campaign.
    """

    def __init__(
        self,
        folder: Path | str,
        store: Path | str | None = None,
        *,
        read_only: bool = False,
        progress: Progress = silent,
    ) -> None:
        self.campaign, self.left_out = usable_campaign(Path(folder), store, read_only=read_only)
        self.settings = self.campaign.settings
        self.objects = open_objects(store or self.campaign.locate(self.settings.store))
        self.results = Results(self.objects, read_only=read_only)
        self.progress = progress
        dump_reader = Reader.of_campaign(SIGNALS, self.campaign)
        gauge_reader = Reader.of_campaign(GAUGES, self.campaign)
        self.signals = Archive(self.objects, dump_reader, read_only=read_only)
        self.gauges = Archive(self.objects, gauge_reader, read_only=read_only, beside=self.signals)
        self.radar = Archive(self.objects, RadarReader(self.campaign), read_only=read_only)
        self.archives = (self.signals, self.gauges, self.radar)
        self._memo: dict[str, Any] = {}
        self._lock = threading.RLock()

    def signal_days(self) -> Iterable[date]:
        """The days that the archived dumps cover."""
        return self.signals.days().keys()

    def once(self, name: str, make: Callable[[], T]) -> T:
        """A value that is made once, and shared by a stage's plan and its days until the next stage starts."""
        with self._lock:
            if name not in self._memo:
                self._memo[name] = make()
            return self._memo[name]

    def forget_shared(self) -> None:
        """Drop the values that `once` has made."""
        self._memo = {}

    def refresh(self) -> None:
        """Look at the store afresh, after another run has changed it."""
        self.results.refresh()
        for archive in self.archives:
            archive.refresh()
        self.forget_shared()
