"""The sections of a report, in their order.

Each name is a module here with `build(context) -> Section | None`, and a template `templates/NAME.html`.
"""

SECTIONS: tuple[str, ...] = (
    "site_map",
    # Against the gauges.
    "curves",
    "scores",
    "rainy_days",
    "quantiles",
    "months",
    "intensity",
    "steps",
    "gauge_checks",
    "radar",
    # The network by itself.
    "network",
    "rain_map",
    "events",
    "correlation",
    "saturation",
    "calibration",
    "gaps",
    "provenance",
)
