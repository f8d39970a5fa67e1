"""`kurain map`: the network's rain on a grid, in one NetCDF file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import get_args

import numpy as np

from kurain_core.campaign.map_settings import SHORTEST_STEP_S, Merged
from kurain_core.days import DAY_MS, Span, describe_days
from kurain_core.errors import KurainError
from kurain_core.evaluate.day_maps import MapChoice, Mapper
from kurain_core.evaluate.gauge_steps import LeftOut
from kurain_core.evaluate.map_facts import MapFacts
from kurain_core.fields.methods import METHODS
from kurain_core.findings import Finding, Kind
from kurain_core.phrases import some
from kurain_core.pipeline.monitor.status import day_findings
from kurain_core.pipeline.monitor.wording import LEFT_OUT
from kurain_core.pipeline.publish import stored_results
from kurain_core.pipeline.publish.export import step_length_ms
from kurain_core.pipeline.publish.map_file import MappedDay, write_days
from kurain_core.pipeline.workspace.mapping import mapper
from kurain_core.pipeline.workspace.tables.radar import radar_grid
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.writers.atomic_file import replacing
from kurain_core.writers.grid_file import Frame

MOST_NAMED = 5


@dataclass(frozen=True)
class Mapped:
    """What a map holds, and what the user should know about it."""

    steps: int
    shape: tuple[int, int]
    """The grid's rows and columns."""
    days: list[date]
    findings: list[Finding]
    choice: MapChoice
    gauge_ids: list[str]
    """The gauges that it holds."""


def _choice(work: Workspace, step: str, method: str | None, merge: Sequence[str]) -> MapChoice:
    """The choice that the command's options make. Each of `merge` may hold several names, between commas."""
    step_ms = step_length_ms(step)
    if step_ms < 1000 * SHORTEST_STEP_S:
        raise KurainError(f"--step {step}", "it is too short for a map", "Use 1min or more.")
    if method is not None and method.lower() not in METHODS:
        raise KurainError(f"--method {method}", "there is no such method", f"Use {' or '.join(METHODS)}.")
    names = [name.strip().lower() for text in merge for name in text.split(",")]
    if unknown := [name for name in names if name not in get_args(Merged)]:
        raise KurainError(f"--with {unknown[0]}", "it cannot be merged", "Use --with gauges, --with radar, or both.")
    choice = MapChoice.of(work.settings, step_ms, method and method.lower(), names)
    if "radar" in names and choice.method == "inverse_distance":
        raise KurainError("--with radar", "the method inverse_distance cannot merge radar", "Use --method kriging.")
    return choice


def _require_gauges(maps: Mapper, days: list[date]) -> None:
    """Raise unless some gauge can be merged on some day."""
    option = "--with gauges"
    if not maps.campaign.gauges:
        raise KurainError(
            option, "the campaign lists no gauge", "Add gauges.csv and the gauges' files, and run `kurain run`."
        )
    left_out: dict[str, LeftOut] = {}
    for day in days:
        gauges = maps.gauges(day)
        if gauges.gauge_ids:
            return
        left_out |= gauges.left_out
    if not left_out:
        remedy = "Add the gauges' files for those days, and run `kurain run`."
        raise KurainError(option, f"the store holds no gauge reading for {describe_days(days)}", remedy)
    reasons = some([f"{name} ({LEFT_OUT[reason]})" for name, reason in left_out.items()], MOST_NAMED)
    remedy = "Use a longer --step" if LeftOut.TOO_COARSE in left_out.values() else "Mend their files"
    raise KurainError(option, f"every gauge is left out: {reasons}", f"{remedy}, or map without this option.")


def _require_radar(work: Workspace, days: list[date], step_ms: int) -> None:
    """Raise unless the radar knows some step of some day."""
    has_grid = False
    for day in days:
        if radar := radar_grid(work, day, step_ms):
            has_grid = True
            if np.isfinite(radar.rain_mm_h).any():
                return
    if has_grid:
        cause = "the radar knows no whole step of these days"
        remedy = "Use a --step that is no shorter than the radar's own, or add the radar's missing files."
    else:
        cause = f"the store holds no gridded radar over the network for {describe_days(days)}"
        remedy = "Put CF NetCDF or ODIM HDF5 files in the campaign's radar folder, and run `kurain run`."
    raise KurainError("--with radar", cause, remedy)


def write_map(
    work: Workspace, out: Path, span: Span, step: str = "1h", method: str | None = None, merge: Sequence[str] = ()
) -> Mapped:
    """Write the network's mean rain in each `step` of a span to `out`, on a grid."""
    if out.suffix.lower() != ".nc":
        raise KurainError(out, "a map is a NetCDF file", "End the name with .nc.")
    choice = _choice(work, step, method, merge)
    days = stored_results.rain_days(work, span)
    maps = mapper(work, choice)
    if not any(map(maps.has_paths, days)):
        raise KurainError("sensors.csv", "no signal channel was in service on these days", "Check its dates.")
    if "gauges" in choice.merge:
        _require_gauges(maps, days)
    if "radar" in choice.merge:
        _require_radar(work, days, choice.step_ms)
    grid = maps.grid(days)
    frame = Frame.of(grid.rows, grid.columns, grid.latitude_step, grid.longitude_step)
    mapped_days = set()
    gauge_ids = set()

    def days_with_rates() -> Iterator[MappedDay]:
        for day in work.progress("map", days):
            day_map = maps.day(day)
            if not day_map.is_blank:
                mapped_days.add(day)
                gauge_ids.update(day_map.gauge_ids)
                yield MappedDay(day, MapFacts.of(day_map), day_map.tiles(grid))

    with replacing(out) as scratch:
        file_findings = write_days(scratch, work.campaign, choice, frame, days, days_with_rates())
    days_by_kind = {
        Kind.MAP_LACKS_DAYS: stored_results.missing_days(work, span, mapped_days),
        Kind.MAP_OUTDATED: stored_results.outdated_days(work, span),
        Kind.PROVISIONAL_DAYS: stored_results.provisional_days(work, span),
    }
    findings = [*day_findings(days_by_kind), *file_findings]
    axes = frame.of_file()
    steps = ((days[-1] - days[0]).days + 1) * DAY_MS // choice.step_ms
    return Mapped(steps, (len(axes.rows), len(axes.columns)), days, findings, choice, sorted(gauge_ids))
