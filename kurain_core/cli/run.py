"""`kurain run`, `status` and `forget`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from kurain_core.cli.options import CampaignArg, FromOption, StoreOption, ToOption
from kurain_core.cli.terminal import say
from kurain_core.days import describe_days, span_of
from kurain_core.errors import KurainError
from kurain_core.findings import as_notes

AllOption = Annotated[bool, typer.Option("--all", help="List every file, sensor and day, and not a short summary.")]


def _full_command(name: str, campaign: Path, store: str | None, first: str | None, last: str | None) -> str:
    """The command that lists in full what a summary of the same campaign, store and days left out."""
    options = {"--store": store, "--from": first, "--to": last}
    given = [word for option, value in options.items() if value for word in (option, value)]
    return shlex.join(["kurain", name, str(campaign), *given, "--all"])


def run(
    campaign: CampaignArg,
    store: StoreOption = None,
    first: FromOption = None,
    last: ToOption = None,
    list_all: AllOption = False,
) -> None:
    """Pull new files and bring the results up to date."""
    from kurain_core.cli.progress import bars
    from kurain_core.pipeline import run as pipeline
    from kurain_core.pipeline.monitor.screen import in_full, on_one_screen
    from kurain_core.pipeline.monitor.status import require_rain, summarise
    from kurain_core.pipeline.workspace.workspace import Workspace

    span = span_of(first, last)
    work = Workspace(campaign, store, progress=bars)
    result = pipeline.run(work, span)
    summary = summarise(work, span)
    changed = result.changed["retrieve"]
    if changed:
        say(f"Updated {describe_days(changed)} in {work.objects.url}")
    elif summary.rain_days:
        say("The rain is up to date.")
    for stage, noun in (("maps", "maps"), ("area_steps", "rain over areas")):
        if days := result.changed[stage]:
            say(f"{'Updated' if work.results.stamps(stage) else 'Removed'} the {noun} for {describe_days(days)}.")
    findings = [*summary.findings, *as_notes(result.notes)]
    # The store does not keep what a pull could not fetch, so only another run can list that.
    command = _full_command("run" if result.notes else "status", campaign, store, first, last)
    say(*(in_full(findings) if list_all else on_one_screen(findings, command)))
    require_rain(work, span, summary)


def status(
    campaign: CampaignArg,
    store: StoreOption = None,
    first: FromOption = None,
    last: ToOption = None,
    list_all: AllOption = False,
) -> None:
    """Say what is stored, what was set aside, and what is stale and why. Changes nothing."""
    from kurain_core.pipeline.monitor.screen import in_full, on_one_screen
    from kurain_core.pipeline.monitor.status import pending_work, summarise
    from kurain_core.pipeline.stages.rain_areas.pull_images import refused_images
    from kurain_core.pipeline.workspace.workspace import Workspace

    span = span_of(first, last)
    work = Workspace(campaign, store, read_only=True)
    say(f"Campaign {work.campaign.name}, stored in {work.objects.url}")
    pending = pending_work(work, span)
    findings = [*summarise(work, span).findings, *as_notes(refused_images(work)), *pending]
    command = _full_command("status", campaign, store, first, last)
    say(*(in_full(findings) if list_all else on_one_screen(findings, command)))
    say("`kurain run` will redo what is stale, and whatever then depends on it." if pending else "Nothing is stale.")


def forget(
    campaign: CampaignArg,
    file: Annotated[str, typer.Argument(help="The file as the summary names it, such as signals/2024-05-31.csv.")],
    store: StoreOption = None,
) -> None:
    """Withdraw an archived dump, gauge file or radar file. The next run redoes its days without it."""
    from kurain_core.pipeline.workspace.workspace import Workspace

    work = Workspace(campaign, store)
    for archive in work.archives:
        name = file.removeprefix(f"{archive.kind.name}/")
        if name in archive.entries():
            archive.forget(name)
            say(f"Withdrew {archive.kind.name}/{name}. Run `kurain run` to redo its days.")
            return
    raise KurainError(file, f"no such file is archived in {work.objects.url}/raw", "Give its name under that folder.")
