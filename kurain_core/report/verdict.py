"""The few sentences at the top of a report.

`best` is always the rows of the scores in which a channel is read by its best method.
"""

from dataclasses import dataclass
from statistics import median, quantiles

from kurain_core.days import describe_days
from kurain_core.evaluate.paired_sums import HOUR_S
from kurain_core.phrases import counted
from kurain_core.report import classes, evidence, rainfall
from kurain_core.report.section import Context
from kurain_core.report.tables import Row
from kurain_core.report.wording import millimetres, number, percent, signed_percent

# It would be written as 0%.
NEGLIGIBLE_BIAS = 0.005
# Two methods ran for about the same time if their hours differ by no more than this share.
SAME_HOURS_SHARE = 0.05
LITTLE_RAIN_MM = 20
MANY_PAIRS = 30
POOR_COVERAGE = 0.9
POOR_CORRELATION = 0.5


@dataclass(frozen=True)
class Summary:
    """The report's verdict: the rain, how well it agrees with the gauges, and reasons for doubt."""

    rain: str
    when_and_where: list[str]
    agreement: str | None
    cancelling: str | None
    """The errors that cancel in the totals."""
    scores: str | None
    findings: list[str]
    by_method: str | None
    """It names methods, so the page puts it after their meanings."""
    cautions: list[str]

    @property
    def headline(self) -> str:
        """The main sentences, for the index."""
        return " ".join(filter(None, (self.rain, self.agreement, self.cancelling)))


def _median(rows: list[Row], column: str) -> float | None:
    values = [row[column] for row in rows if row[column] is not None]
    return median(values) if values else None


def _subject(rows: list[Row]) -> str:
    return "The link" if len(rows) == 1 else "The median link"


def _agreement(context: Context, best: list[Row]) -> str | None:
    if not evidence.known_days(context):
        return None
    if not best:
        why = "No gauge covers the same time" if context.campaign.gauges else "The campaign has no gauge"
        return f"{why}, so this is unchecked on the ground."
    gauges = "gauge" if len({row["gauge_id"] for row in best}) == 1 else "gauges"
    subject = _subject(best)
    bias = _median(best, "bias")
    if bias is None:
        return f"The {gauges} stayed dry. {subject} measured {number(_median(best, 'link_mm'))} mm over the same time."
    if len(best) == 2 and all(row["bias"] is not None for row in best):
        low, high = sorted(best, key=lambda row: row["bias"])
        biases = f"{signed_percent(low['bias'])} and {signed_percent(high['bias'])}"
        return f"Against the {gauges}, the totals are off by {biases}: {_depths([low, high])}."
    # The median bias of many pairs is not the ratio of any two depths.
    depths = f": {_depths(best)}" if len(best) == 1 else ""
    if abs(bias) < NEGLIGIBLE_BIAS:
        return f"{subject} measured the same total of rain as its gauge{depths}."
    return f"{subject} measured {abs(bias):.0%} {'more' if bias > 0 else 'less'} rain than its gauge{depths}."


def _depths(rows: list[Row]) -> str:
    """The links' totals against the gauges', over the time that they share."""
    links = " and ".join(millimetres(row["link_mm"]) for row in rows)
    gauges = " and ".join(dict.fromkeys(millimetres(row["gauge_mm"]) for row in rows))
    return f"{links} mm against {gauges} mm"


def _bias_interval(context: Context, best: list[Row]) -> str | None:
    low, high = evidence.scores(context).median_bias
    if low is None or high is None:
        return None
    which = "that" if len(best) == 1 else "the median"
    remark = ", which includes zero" if low <= 0 <= high else ""
    return f"The 95% interval on {which} bias is {signed_percent(low)} to {signed_percent(high)}{remark}."


def _bias_range(best: list[Row]) -> str | None:
    biases = [row["bias"] for row in best if row["bias"] is not None]
    # The headline gives both of two.
    if len(biases) <= 2:
        return None
    text = (
        f"Over {counted(len(biases), 'pair')} of link and gauge, the bias runs from "
        f"{signed_percent(min(biases))} to {signed_percent(max(biases))}."
    )
    # In a large network, the extremes are those of its few worst sensors.
    if len(biases) >= MANY_PAIRS:
        lower, _, upper = map(signed_percent, quantiles(biases))
        text += f" Half of them lie between {lower} and {upper}."
    return text


def _median_scores(best: list[Row]) -> str | None:
    if not any(row["gauge_mm"] for row in best):
        return None
    opening = "The" if len(best) == 1 else "In the median, the"
    hourly = "hourly " if all(row["interval_s"] <= HOUR_S for row in best) else ""
    return (
        f"{opening} error of a day's total (RMSE) is {number(_median(best, 'rmse_daily_mm'))} mm, "
        f"the {hourly}correlation is {number(_median(best, 'r_hourly'), 2)}, "
        f"and the agreement on when it rained (MCC) is {number(_median(best, 'mcc_10min'), 2)}."
    )


def _bias_by_kind(context: Context, best: list[Row]) -> str | None:
    """The bias of dishes and of terrestrial links, since the more numerous kind would hide the other's."""
    links = context.terrestrial_ids
    dish_bias = _median([row for row in best if row["sensor_id"] not in links], "bias")
    link_bias = _median([row for row in best if row["sensor_id"] in links], "bias")
    if dish_bias is None or link_bias is None:
        return None
    return (
        f"The median bias is {signed_percent(dish_bias)} for dishes "
        f"and {signed_percent(link_bias)} for terrestrial links."
    )


def _bias_by_method(context: Context) -> str | None:
    """The bias of the dual and the standard method, over the pairs where both ran for about the same hours."""
    row_of = {evidence.key_of(row): row for row in evidence.scores(context).rows}
    dual_rows = []
    standard_rows = []
    for key, dual in row_of.items():
        if key.method != "dual" or dual["bias"] is None:
            continue
        standard = row_of.get(key._replace(method="standard"))
        if standard and abs(dual["hours"] - standard["hours"]) <= SAME_HOURS_SHARE * standard["hours"]:
            dual_rows.append(dual)
            standard_rows.append(standard)
    if not dual_rows:
        return None
    dual_bias = signed_percent(_median(dual_rows, "bias"))
    standard_bias = signed_percent(_median(standard_rows, "bias"))
    return (
        f"Where dual and standard both ran ({counted(len(dual_rows), 'pair')}), the median bias is {dual_bias} "
        f"by the dual method and {standard_bias} by the standard one."
    )


def _findings(context: Context, best: list[Row]) -> list[str]:
    findings = (
        _bias_interval(context, best),
        _bias_range(best),
        _bias_by_kind(context, best),
    )
    return [finding for finding in findings if finding]


def _far_gauges(context: Context, best: list[Row]) -> str | None:
    """The caution about gauges that have no sensor within reach."""
    max_distance_km = context.campaign.settings.report.max_distance_km
    far_rows = [row for row in best if row["distance_km"] > max_distance_km]
    if not far_rows:
        return None
    gauge_ids = sorted({row["gauge_id"] for row in far_rows})
    subject = "sensor is" if context.campaign.has_terrestrial else "dish stands"
    gauges = f"gauge {gauge_ids[0]}" if len(gauge_ids) == 1 else counted(len(gauge_ids), "gauge")
    up_to = "up to " if len(far_rows) > 1 else ""
    farthest_km = max(row["distance_km"] for row in far_rows)
    return (
        f"No {subject} within {max_distance_km:g} km of {gauges}. The nearest is used instead, "
        f"{up_to}{number(farthest_km)} km away, where the rain itself can differ, above all hour by hour."
    )


def _cautions(context: Context, best: list[Row]) -> list[str]:
    r_hourly = _median(best, "r_hourly")
    gauge_mm = _median(best, "gauge_mm")
    coverage = _median(best, "rain_coverage")
    missing_days = context.day_count - len(evidence.known_days(context))
    cautions = []
    if far_gauges := _far_gauges(context, best):
        cautions.append(far_gauges)
    if r_hourly is not None and r_hourly < POOR_CORRELATION:
        cautions.append("Hour by hour, links and gauges agree poorly: check their clocks, positions and distance.")
    if gauge_mm is not None and 0 < gauge_mm < LITTLE_RAIN_MM:
        cautions.append(f"The comparison rests on only {number(gauge_mm)} mm of rain.")
    if coverage is not None and coverage < POOR_COVERAGE:
        cautions.append(f"Only {percent(coverage)} of the gauge rain fell while the links were measuring.")
    if missing_days:
        cautions.append(f"There is no rain rate for {counted(missing_days, 'day')}, which does not mean no rain.")
    if context.state.provisional_days and context.first == context.last:
        cautions.append("This day is provisional until a later one arrives.")
    if context.state.outdated_days:
        cautions.append(
            f"Results are not up to date for {describe_days(context.state.outdated_days)}: run kurain again."
        )
    return cautions


def summarise(context: Context) -> Summary:
    """The verdict from the scores. Sections add findings and cautions of their own."""
    best = [row for row in evidence.scores(context).rows if row["best"]]
    return Summary(
        rain=rainfall.how_much(context),
        when_and_where=rainfall.when_and_where(context),
        agreement=_agreement(context, best),
        cancelling=classes.cancelling_errors(context),
        scores=_median_scores(best),
        findings=_findings(context, best),
        by_method=_bias_by_method(context),
        cautions=_cautions(context, best),
    )
