"""The thresholds of campaign.toml that could never warn, and why."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches

from kurain_core.campaign.areas import FILE_NAME as AREAS_FILE
from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.warning_settings import Threshold
from kurain_core.errors import KurainError
from kurain_core.phrases import some


def _missing_places(threshold: Threshold, kind: str, file: str, listed: Collection[str]) -> Iterator[KurainError]:
    """A problem if a threshold watches places of one kind that their file lacks."""
    where = f'campaign.toml, warning "{threshold.name}"'
    wanted = threshold.sensors if kind == "sensor" else threshold.areas
    if wanted and not listed:
        yield KurainError(where, f"it watches {kind}s, but there is none", f"List them in {file}.")
    elif wanted != "all" and (missing := [name for name in wanted if name not in listed]):
        close = get_close_matches(missing[0], listed, n=1)
        remedy = f'Did you mean "{close[0]}"?' if close else f"Name one of {some(sorted(listed))}, or add it there."
        yield KurainError(where, f"{file} has no {kind} {some(missing)}, so no warning can come from there", remedy)


def unknown_places(campaign: Campaign) -> list[KurainError]:
    """A problem for each threshold that names a sensor or an area that does not exist. Its other places still warn."""
    problems: list[KurainError] = []
    for threshold in campaign.settings.warnings:
        if threshold.sensors:
            sensor_ids = {channel.sensor_id for channel in campaign.channels}
            problems += _missing_places(threshold, "sensor", "sensors.csv", sensor_ids)
        if threshold.areas:
            area_ids = {area.area_id for area in campaign.area_file.areas}
            problems += _missing_places(threshold, "area", AREAS_FILE, area_ids)
    return problems


def threshold_problems(campaign: Campaign) -> list[KurainError]:
    """Every reason why a threshold's warning would never be sent."""
    problems = unknown_places(campaign)
    if campaign.settings.warnings and not campaign.settings.airflow.now_minutes:
        cause = "it has [[warnings]], but no DAG runs `kurain now`, so no mail or webhook will tell of them"
        problems.append(KurainError("campaign.toml", cause, "Set now_minutes = 5 under [airflow]."))
    return problems
