"""Where a campaign's radar files come from, and which of them a report reads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.radar_settings import DEFAULT_FOLDER
from kurain_core.days import ONE_DAY, Span
from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.archive.radar_reader import PATHS, RADAR
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.readers.radar.path_files import PathFiles
from kurain_core.store.folder import FolderObjects
from kurain_core.store.locations import open_source
from kurain_core.store.objects import Objects, Source


class _OneFile(FolderObjects):
    """A single file as a source."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.parent)
        self._file = path

    def versions(self, prefix: str = "") -> dict[str, str]:
        status = self._file.stat()
        return {self._file.name: f"{status.st_size}-{status.st_mtime_ns}"}


def _location(campaign: Campaign) -> str:
    return campaign.locate(campaign.settings.radar_source)


@contextmanager
def radar_source(campaign: Campaign, store: Objects) -> Iterator[Source | None]:
    """The source of radar files, or None if the campaign has none. One that the settings name must be there."""
    location = _location(campaign)
    setting = "radar.source" if campaign.settings.radar.source else "report.radar"
    remedy = f"Correct {setting} in campaign.toml."
    if "://" not in location and not Path(location).is_dir():
        exists = Path(location).is_file()
        if not exists and campaign.settings.radar_source != DEFAULT_FOLDER:
            raise KurainError(campaign.settings.radar_source, "there is no such file or folder", remedy)
        yield _OneFile(Path(location)) if exists else None
        return
    with open_source(location) as source:
        if f"{store.url}/".startswith(f"{source.url}/"):
            cause = "the store lies inside the source of radar, and would be pulled into itself"
            raise KurainError(source.url, cause, f"Give radar a folder of its own. {remedy}")
        yield source


def pull_radar(work: Workspace) -> list[str]:
    """Archive new radar files. A source that fails is only a note, since the rain does not need radar."""
    try:
        with radar_source(work.campaign, work.objects) as source:
            return work.radar.pull(source, work.progress) if source else []
    except KurainError as error:
        store_failed = error.where.startswith(f"{work.objects.url}/")
        if store_failed:
            raise
        return [str(error)]


class ReportedRadar:
    """The files that reports compare the paths with: the archived ones, and local ones that no run has pulled yet."""

    def __init__(self, work: Workspace) -> None:
        self._archive = work.radar
        self._waiting: dict[str, Callable[[], bytes]] = {}
        versions = {}
        problems = []
        if "://" not in _location(work.campaign):
            try:
                with radar_source(work.campaign, work.objects) as source:
                    if source:
                        versions = work.radar.waiting(source)
                        self._waiting = {name: partial(source.get, name) for name in versions}
            except KurainError as error:
                problems = [] if work.radar.entries() else [str(error)]
        archived = {name: entry for name, entry in sorted(work.radar.notable().items()) if name not in versions}
        self._entries = {name: entry for name, entry in archived.items() if PATHS in entry.layouts}
        self._problems = problems + [entry.problem for entry in archived.values() if entry.problem]
        contents = {name: entry.content for name, entry in self._entries.items()}
        self.state = [contents, versions, self._problems, work.campaign.settings.radar.stamps]
        """Changes whenever a report on these files would."""

    def files(self, span: Span) -> PathFiles:
        """The files that may have rain along paths in a span."""
        # A stamp at the start of an interval may lie on the day before.
        first = str(span.first - ONE_DAY) if span.first else ""
        last = str(span.last or "9999")
        names = [name for name, entry in self._entries.items() if any(first <= day <= last for day in entry.days)]
        fetchers = {name: partial(self._archive.get, name) for name in names} | self._waiting
        return PathFiles({f"{RADAR.name}/{name}": fetch for name, fetch in fetchers.items()}, self._problems)
