"""The sections of a report, in their order.

To add a section:

1. Write a module here with `build(context) -> ReportSection | None`. It returns None when it has nothing to say.
2. Write a template of the same name in `report/templates/`.
3. Add the name to `OPEN`, or to `FOLDED` if it is for specialists.
4. Raise `VERSION` in `pipeline/publish/reporting.py`, so that stored reports are made again.
"""

OPEN: tuple[str, ...] = (
    "rain_map",
    "areas",
    "agreement",
    "months",
    "events",
    "site_map",
)
FOLDED: tuple[str, ...] = (
    "map_scores",
    "network",
    # Against the gauges and the radar.
    "curves",
    "scores",
    "intensity",
    "rainy_days",
    "quantiles",
    "steps",
    "gauge_checks",
    "radar",
    # The network by itself.
    "correlation",
    "saturation",
    "calibration",
    "gaps",
    "provenance",
)
SECTIONS = OPEN + FOLDED
