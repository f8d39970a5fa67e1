"""Days of a map in one file, which says how they were made."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kurain_core import __version__
from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.gauges import interval_text
from kurain_core.days import DAY_MS, start_ms
from kurain_core.evaluate.day_maps import MapChoice, Tile
from kurain_core.evaluate.map_facts import MapFacts, map_findings
from kurain_core.evaluate.records import Clock
from kurain_core.findings import Finding, Kind
from kurain_core.pipeline.monitor.wording import sentence
from kurain_core.pipeline.publish.export import sensor_kinds
from kurain_core.writers.grid_file import REGULAR_GROUP, Frame, new_grid_file

METHOD_COMMENTS = {
    "kriging": "Kriging of links as lines on the ground beneath their paths, each weighted by its uncertainty.",
    "inverse_distance": "Links weighted by inverse squared distance to the ground beneath their paths through rain. "
    "This method gives no range.",
}


class MappedDay(NamedTuple):
    """A day to write."""

    day: date
    facts: MapFacts
    tiles: Iterable[Tile]


def _attributes(campaign: Campaign, choice: MapChoice, days: list[date]) -> dict[str, object]:
    channels = (channel for day in days for channel in campaign.network_on(day).channels)
    kinds = sensor_kinds(channel.terrestrial for channel in channels)
    merged = "".join(f" --with {name}" for name in choice.merge)
    options = f"--step {interval_text(choice.step_ms // 1000)} --method {choice.method}{merged}"
    return {
        "title": f"Gridded rain from {', with '.join([kinds, *choice.merge])}: {campaign.name}",
        "source": f"kurain {__version__}",
        "history": f"kurain map {options} --from {days[0]} --to {days[-1]}",
        "comment": METHOD_COMMENTS[choice.method],
        "method": choice.method,
        "merged": " ".join(["links", *choice.merge]),
        "cell_km": choice.cell_km,
        "reach_km": choice.reach_km,
    }


def write_days(
    path: Path, campaign: Campaign, choice: MapChoice, frame: Frame, days: list[date], mapped: Iterable[MappedDay]
) -> list[Finding]:
    """Write a file from the first of `days` to the last, and return the notes that it holds."""
    clock = Clock.over(start_ms(days[0]), start_ms(days[-1]) + DAY_MS, choice.step_ms)
    facts_by_day = {}
    value_count = 0
    gap_count = 0
    with new_grid_file(path, frame, clock, with_radar="radar" in choice.merge) as file:
        file.describe(_attributes(campaign, choice, days))
        for day, facts, tiles in mapped:
            facts_by_day[day] = facts
            for tile in tiles:
                file.write(start_ms(day), tile)
                if tile.field.from_radar is not None:
                    known = np.isfinite(tile.field.rain_mm_h)
                    value_count += int(known.sum())
                    gap_count += int((known & ~tile.field.from_radar).sum())
        findings = list(map_findings(facts_by_day))
        if gap_count:
            findings.append(Finding(Kind.MAP_FELL_BACK, share=gap_count / value_count))
        if frame.is_far_flung:
            findings.append(Finding(Kind.MAP_FAR_FLUNG, group=REGULAR_GROUP))
        if findings:
            file.describe({"notes": "\n".join(sentence(finding, whole=True) for finding in findings)})
    return findings
