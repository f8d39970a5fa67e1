"""What went into a day's map, in values small enough to be stored beside it, and what to tell the user of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Self

import numpy as np

from kurain_core.evaluate.gauge_steps import LeftOut
from kurain_core.findings import Finding, Kind

if TYPE_CHECKING:
    from kurain_core.evaluate.day_maps import DayMap


@dataclass(frozen=True)
class MapFacts:
    """What a day's map merged, and what it had to do without."""

    gauges: int | None
    """How many gauges it holds; None if none was asked for."""
    left_out: Mapping[str, str]
    """A `LeftOut` for each gauge that it could not use."""
    radar_gap_steps: int | None
    """The steps in which the radar knew none of the sensors' places; None if no radar was asked for."""

    @classmethod
    def of(cls, day_map: DayMap) -> Self:
        """The facts of a day."""
        merge = day_map.choice.merge
        return cls(
            gauges=len(day_map.gauge_ids) if "gauges" in merge else None,
            left_out=day_map.left_out,
            radar_gap_steps=_steps_without_radar(day_map) if "radar" in merge else None,
        )


def _steps_without_radar(day_map: DayMap) -> int:
    observations = day_map.observations
    is_lacking = np.isfinite(observations.rain_mm_h).any(axis=0)
    if day_map.radar is not None:
        middles = np.array([track.middle for track in observations.tracks]).reshape(-1, 2)
        is_lacking &= np.isnan(day_map.radar.at(middles)).all(axis=0)
    return int(is_lacking.sum())


def map_findings(facts_by_day: Mapping[date, MapFacts]) -> Iterator[Finding]:
    """The gauges that some days' maps left out, and the days on which they lacked gauges or radar."""
    gauges_of = defaultdict(set)
    days_of = defaultdict(set)
    for day, facts in facts_by_day.items():
        for gauge_id, reason in facts.left_out.items():
            gauges_of[reason].add(gauge_id)
            days_of[reason].add(day)
    for reason in LeftOut:
        if reason in gauges_of:
            gauge_ids = sorted(gauges_of[reason])
            yield Finding(Kind.MAP_LEFT_OUT_GAUGES, reason=reason, gauge_ids=gauge_ids, days=sorted(days_of[reason]))
    if days := sorted(day for day, facts in facts_by_day.items() if facts.gauges == 0):
        yield Finding(Kind.MAP_LACKS_GAUGES, days=days)
    if gaps := {day: facts.radar_gap_steps for day, facts in facts_by_day.items() if facts.radar_gap_steps}:
        yield Finding(Kind.MAP_LACKS_RADAR, steps=sum(gaps.values()), days=sorted(gaps))
