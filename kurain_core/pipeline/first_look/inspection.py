"""`kurain check`: read all that a run would, write nothing, and go on past every problem."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.marks import UnfilledCellError
from kurain_core.campaign.warning_checks import threshold_problems
from kurain_core.errors import KurainError
from kurain_core.pipeline.first_look import freezing_cover
from kurain_core.pipeline.first_look.area_summary import describe_areas
from kurain_core.pipeline.first_look.channel_findings import judge_channels
from kurain_core.pipeline.first_look.faulty_settings import usable_settings
from kurain_core.pipeline.first_look.findings import Findings
from kurain_core.pipeline.first_look.gauge_findings import gauge_problems
from kurain_core.pipeline.first_look.lists import Lists
from kurain_core.pipeline.first_look.phrases import days_text
from kurain_core.pipeline.first_look.radar_cover import describe_radar
from kurain_core.pipeline.first_look.summary import describe
from kurain_core.pipeline.first_look.survey import Survey, survey
from kurain_core.pipeline.stages.segment.stage import model_weights
from kurain_core.pipeline.workspace.archive.archive import is_wanted
from kurain_core.pipeline.workspace.archive.file_text import finished_part
from kurain_core.pipeline.workspace.archive.pull import check_source_exists, check_store_outside
from kurain_core.pipeline.workspace.archive.raw_files import RawFiles
from kurain_core.pipeline.workspace.archive.reader import GAUGES, SIGNALS, FileKind, Reader
from kurain_core.pipeline.workspace.laws import law_digest, law_of
from kurain_core.pipeline.workspace.loading import campaign_problems
from kurain_core.pipeline.workspace.suites import suite_for
from kurain_core.pipeline.workspace.workspace import Progress, Workspace, silent
from kurain_core.readers.tables.strays import lone_days
from kurain_core.retrieval.wet_dry.methods import cached_model
from kurain_core.store.locations import open_objects, open_source
from kurain_core.store.objects import Objects


def _survey_all(
    campaign: Campaign,
    lists: Lists,
    store: Objects,
    kind: FileKind,
    findings: Findings,
    progress: Progress,
    beside: Survey | None = None,
) -> Survey:
    """Survey the files that a run would have: those that it would pull, and archived ones that the sender deleted."""
    options = kind.options(campaign.settings)
    raw = RawFiles(store, kind.name)
    files = {f"{kind.name}/{name}": fetch for name, fetch in raw.fetchers().items()}
    forgotten = raw.forgotten()
    location = campaign.locate(options.source)
    with ExitStack() as stack:
        try:
            check_source_exists(location, options)
            source = stack.enter_context(open_source(location))
            try:
                check_store_outside(source, store, options)
            except KurainError as error:
                findings.add("settings", error, stops=True)
            for name in source.versions():
                in_store = f"{source.url}/{name}".startswith(f"{store.url}/")
                if not in_store and is_wanted(name, source, forgotten):
                    files[f"{kind.name}/{name}"] = partial(source.get, name)
        except KurainError as error:
            findings.add("sources", error)
        files = {label: partial(finished_part, fetch, levels=kind is SIGNALS) for label, fetch in files.items()}
        return survey(Reader(kind, options, lists.for_reader(kind)), files, findings, progress, beside)


def _wrong_years(found: Survey) -> Iterator[KurainError]:
    """A problem for each day or two that lies years from all others, which is the work of a wrong clock."""
    ends = found.kind.stamps_end_intervals
    for days in lone_days(found.days()):
        ids = (key[0] for key, tally in found.series.items() if days[0] in tally.days(stamps_end_intervals=ends))
        cause = f"{next(ids)} has readings on {days_text(days)}, years from all others"
        yield KurainError(found.kind.name, cause, "If its clock was wrong, correct or remove those rows.")


def _load_weights(work: Workspace) -> None:
    """Load the wet/dry weights that the settings name, if any."""
    weights = work.settings.wet_dry.weights
    if not weights:
        return
    if not Path(work.campaign.locate(weights)).is_file():
        remedy = "Correct wet_dry.weights in campaign.toml, or remove it to use the shipped model."
        raise KurainError(weights, "there is no such file", remedy)
    if work.settings.wet_dry.method == "lstm":
        try:
            cached_model(model_weights(work))
        except KurainError as error:
            raise KurainError(weights, error.cause, error.remedy) from None


def _load_law(work: Workspace) -> None:
    """Take each signal channel's k-R law from the campaign's own file, if it has one."""
    if law_digest(work):
        for channel in work.campaign.channels:
            if channel.role == "signal":
                law_of(work)(channel)


def _try_named_files(work: Workspace, findings: Findings) -> None:
    """Load the other files that the settings point to, as a run would. Each that fails stops a run."""
    loaders: list[Callable[[], object]] = [partial(_load_weights, work), partial(_load_law, work)]
    if work.settings.quality.expectations:
        loaders += [partial(suite_for, work, name) for name in ("signals", "gauges", "rain")]
    for load in loaders:
        try:
            load()
        except KurainError as error:
            findings.add("settings", error, stops=True)


def _top_file(problem: KurainError, folder: Path) -> str:
    """The file or folder of the campaign that a problem lies in; empty if it lies outside the campaign's folder."""
    path = problem.where.removeprefix(f"{folder}/").partition(",")[0]
    return path.partition("/")[0]


def _load_what_is_sound(folder: Path, store: str | None, findings: Findings) -> tuple[Campaign, Lists]:
    """The campaign and its lists, with a finding for each of their problems.

    If it cannot be built, `Lists.campaign` is None, and the campaign returned has the usable settings alone.
    """
    campaign, problems = campaign_problems(folder, store)
    if not folder.is_dir():
        raise problems[0]
    folder = folder.resolve()
    settings, faults = usable_settings(folder / "campaign.toml")
    lists = Lists(folder, settings, campaign)
    for problem in faults:
        findings.add("campaign.toml", problem, stops=campaign is None)
    unfilled = list(lists.unfilled())
    for problem in unfilled:
        findings.add("unfilled cells", problem, stops=True)
    for problem in problems:
        if unfilled and isinstance(problem, UnfilledCellError):
            continue
        file = _top_file(problem, folder)
        # The loader gives only the first fault of the settings, and all of them are listed above.
        if not (faults and file == "campaign.toml"):
            findings.add(file or "settings", problem, stops=campaign is None)
    return campaign or Campaign(folder, settings, (), ()), lists


def inspect(folder: Path, store: str | None = None, progress: Progress = silent) -> tuple[list[str], Findings]:
    """What was understood of a campaign's files, as lines; and the findings."""
    findings = Findings()
    campaign, lists = _load_what_is_sound(folder, store, findings)
    objects = open_objects(store or campaign.locate(lists.settings.store))
    dumps = _survey_all(campaign, lists, objects, SIGNALS, findings, progress)
    gauges = _survey_all(campaign, lists, objects, GAUGES, findings, progress, beside=dumps)
    judge_channels(campaign, lists.channels, dumps, findings)
    for problem in (*_wrong_years(dumps), *_wrong_years(gauges)):
        findings.add("dates", problem)
    for problem in gauge_problems(gauges, lists.gauges, dumps):
        findings.add("gauges", problem)
    for problem in campaign.area_file.problems:
        findings.add("areas.geojson", problem)
    for problem in threshold_problems(campaign) if lists.campaign else ():
        findings.add("warnings", problem)

    lines = [f"Campaign {campaign.name}", *describe(dumps), *describe(gauges), *describe_areas(campaign)]
    lines += describe_radar(campaign, objects, dumps, findings, progress) if lists.campaign else []
    if lists.campaign is None:
        only_links = lists.channels and all(row.terrestrial for row in lists.channels.values())
        if not only_links:
            lines.append(freezing_cover.describe_sources(campaign.folder, campaign.settings, findings))
        return lines, findings
    work = Workspace(campaign.folder, store, read_only=True)
    _try_named_files(work, findings)
    if campaign.has_dishes and (cover := freezing_cover.describe_cover(work, dumps, findings)):
        lines += ["Freezing level:", *cover]
    return lines, findings
