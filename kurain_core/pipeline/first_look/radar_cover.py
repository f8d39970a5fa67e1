"""How a campaign's radar files are understood, and which of the dumps' days they cover."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from datetime import timedelta
from functools import partial

from kurain_core.campaign.campaign import Campaign
from kurain_core.days import EPOCH
from kurain_core.errors import KurainError
from kurain_core.findings import Finding
from kurain_core.phrases import counted
from kurain_core.pipeline.first_look.findings import Findings
from kurain_core.pipeline.first_look.summary import line
from kurain_core.pipeline.first_look.survey import Survey
from kurain_core.pipeline.monitor.file_findings import ASSUMPTIONS
from kurain_core.pipeline.monitor.wording import sentence
from kurain_core.pipeline.stages.radar.region import Region
from kurain_core.pipeline.stages.radar.stage import off_network_error
from kurain_core.pipeline.workspace.archive.archive import is_wanted
from kurain_core.pipeline.workspace.archive.radar_reader import RADAR, Contents, RadarReader
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.radar_source import radar_source
from kurain_core.pipeline.workspace.workspace import Progress
from kurain_core.store.objects import MissingObjectError, Objects

MOST_KINDS_SHOWN = 5


class _RadarSurvey:
    """What has been learnt of the files read so far."""

    def __init__(self, campaign: Campaign, findings: Findings) -> None:
        self._reader = RadarReader(campaign)
        self._region = Region.of(campaign)
        self._findings = findings
        self._reaches_network: dict[str, bool] = {}
        self.kinds = Counter[str]()
        self.days: set[str] = set()
        self.assumed: dict[str, list[str]] = defaultdict(list)

    def _is_useful(self, part: Contents) -> bool:
        """Whether it is along paths, or is a grid that reaches the network."""
        if part.grid is None:
            return True
        if part.grid.key not in self._reaches_network:
            self._reaches_network[part.grid.key] = self._region.cells_of(part.grid) is not None
        return self._reaches_network[part.grid.key]

    def add(self, label: str, fetch: Callable[[], bytes]) -> None:
        """Read one file. What is wrong with it becomes a finding."""
        try:
            parts = list(filter(self._is_useful, self._reader.read(label, fetch())))
            if not parts:
                raise off_network_error(label)
        except MissingObjectError:  # deleted since it was listed
            return
        except KurainError as error:
            self._findings.add(RADAR.name, error)
            return
        self.kinds.update({part.description for part in parts})
        for topic in sorted({topic for part in parts for topic in part.assumed}):
            self.assumed[topic].append(label)
        for part in parts:
            self.days |= part.days
            if part.readings and part.readings.bad_rows:
                cause = f"{counted(part.readings.bad_rows, 'bad row')}; {part.readings.first_problem}"
                self._findings.add(RADAR.name, KurainError(label, cause, "Mend or remove them."))


def _describe(
    campaign: Campaign, files: Mapping[str, Callable[[], bytes]], dumps: Survey, findings: Findings, progress: Progress
) -> list[str]:
    found = _RadarSurvey(campaign, findings)
    for name in progress("read radar", sorted(files)):
        found.add(f"{RADAR.name}/{name}", files[name])
    for topic, labels in found.assumed.items():
        findings.add_sentence("radar's defaults", sentence(Finding(ASSUMPTIONS[topic], files=labels, section="radar")))
    dump_days = {str(EPOCH + timedelta(number)) for number in dumps.days()}
    if found.days and dump_days and not found.days & dump_days:
        cause = f"its files run from {min(found.days)} to {max(found.days)}, and share no day with the dumps"
        findings.add(RADAR.name, KurainError(RADAR.name, cause, "Add the radar of the dumps' days."))
    kinds = found.kinds.most_common(MOST_KINDS_SHOWN)
    return [
        f"Radar: {counted(len(files), 'file')}",
        *(line("holds", f"{kind} ({counted(count, 'file')})") for kind, count in kinds),
        line("covers", f"{len(found.days & dump_days):,} of {counted(len(dump_days), 'day')} with dumps"),
    ]


def describe_radar(
    campaign: Campaign, store: Objects, dumps: Survey, findings: Findings, progress: Progress
) -> list[str]:
    """Lines on the radar files that a run would have, archived or not. Without such files there is no line."""
    raw = RawFiles(store, RADAR.name)
    files = raw.fetchers()
    with ExitStack() as stack:
        try:
            if source := stack.enter_context(radar_source(campaign, store)):
                forgotten = raw.forgotten()
                wanted = [name for name in source.versions() if is_wanted(name, source, forgotten)]
                files |= {name: partial(source.get, name) for name in wanted}
        except KurainError as error:
            findings.add("sources", error)
        return _describe(campaign, files, dumps, findings, progress) if files else []
