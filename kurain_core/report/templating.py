"""The one Jinja set-up, for the reports and the network page. Everything put in a template is escaped."""

from collections.abc import Callable

import jinja2

from kurain_core.days import describe_days, periods
from kurain_core.phrases import counted
from kurain_core.report import wording

FILTERS = (
    wording.level_label,
    wording.number,
    wording.percent,
    wording.signed_percent,
    counted,
    wording.duration,
    describe_days,
    periods,
)


def environment(package: str, *filters: Callable[..., object]) -> jinja2.Environment:
    """The Jinja environment for a package's `templates` folder, and then the report's, whose maps all pages share.

    Each filter goes by its function's name.
    """
    jinja = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(each) for each in (package, "kurain_core.report")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.filters |= {function.__name__: function for function in (*FILTERS, *filters)}
    return jinja
