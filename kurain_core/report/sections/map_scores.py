"""How far the maps can be trusted: leave-one-out scores on the network's wettest days."""

from collections.abc import Callable

from kurain_core.days import Span
from kurain_core.evaluate.gauge_steps import LeftOut
from kurain_core.evaluate.map_scores import withheld_scores
from kurain_core.evaluate.storms import wettest_days
from kurain_core.evaluate.suspect_gauges import Suspects, Suspicion
from kurain_core.report import atlas, instruments
from kurain_core.report.section import Context, ReportSection
from kurain_core.report.tables import TableColumn, table_of_rows
from kurain_core.report.wording import hundredths, percent, signed_percent, whole

# The days that are scored are limited, so that a year takes no longer than a week.
MOST_DAYS = 7
MOST_PATH_DAYS = 1500


def _or_dash(write: Callable[[float], str]) -> Callable[[float | None], str]:
    return lambda value: "–" if value is None else write(value)


COLUMNS = [
    TableColumn("withheld", "Left out"),
    TableColumn("made_from", "Map made from"),
    TableColumn("method", "Method"),
    TableColumn("r", "Correlation", _or_dash(hundredths)),
    TableColumn("rmse_mm_h", "RMSE (mm/h)", hundredths),
    TableColumn("bias", "Bias", signed_percent),
    TableColumn("range_holds", "Wet hours in the 90% range", _or_dash(percent)),
    TableColumn("values", "Hourly values", whole),
    TableColumn("covered_share", "Within reach", percent),
]


def _suspects(context: Context) -> Suspects:
    """The gauges whose totals cannot be right. The other checks would read the whole store again."""
    gauge_ids = instruments.gauges_with_wrong_totals(context)
    return Suspects([Suspicion(gauge_id, LeftOut.OFF_SCALE, Span()) for gauge_id in gauge_ids])


def build(context: Context) -> ReportSection | None:
    """The section, if the network has a map and enough rain to score it."""
    tracks = instruments.paths(context).tracks
    if context.brief or not atlas.has_rain_map(context):
        return None
    day_count = max(1, min(MOST_DAYS, MOST_PATH_DAYS // len(tracks)))
    days = [atlas.numbered_day(context, number) for number in wettest_days(atlas.hourly_mm(context), day_count)]
    mapper = atlas.mapper(context, with_gauges=True)
    merges_gauges = "gauges" in context.campaign.settings.maps.merge
    if not merges_gauges:
        mapper.suspects = _suspects(context)
    day_maps = [mapper.day(day) for day in days]
    scores = withheld_scores(day_maps, merges_gauges=merges_gauges)
    rows = [row | {"method": row["method"].replace("_", " ")} for row in scores]
    values = {
        "days": days,
        "reach_km": mapper.choice.reach_km,
        "gauges_left_out": sorted({gauge_id for day_map in day_maps for gauge_id in day_map.left_out}),
    }
    return ReportSection("How good the map is", values, {"map_scores": table_of_rows(rows, COLUMNS)}) if rows else None
