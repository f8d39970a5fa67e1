"""The sections of a report, in their order.

Each name is a module here with `build(context) -> Section | None`, and a template `templates/NAME.html`.
"""

SECTIONS: tuple[str, ...] = (
    # Against the gauges.
    # The network by itself.
)
