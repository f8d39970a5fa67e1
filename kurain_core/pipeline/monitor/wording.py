"""The sentence for each kind of finding. No code reads these, so any of them can be reworded."""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from typing import Any

from kurain_core.campaign.gauges import interval_text
from kurain_core.days import describe_days
from kurain_core.evaluate.gauge_steps import LeftOut
from kurain_core.findings import Finding, Kind
from kurain_core.phrases import counted, printable, some
from kurain_core.pipeline.stages.retrieve.inputs import HEAVIEST_MM_H
from kurain_core.quality.flags import Flag

MOST_NAMES = 20
LONGEST_LIST = 280
"""The characters that a list of names may take, unless its first name needs more."""
DOUBTS = {
    Flag.LOST_SIGNAL: "the level lay deeper, or for longer, than rain explains. "
    "Look for a failed transmitter, or a dish that is off its satellite or under snow",
    Flag.UNRESPONSIVE: "the level lay still through heavy rain on its path or around it. It needs a visit",
    Flag.NO_BASELINE: "the dry level could not be known, so rain could not be told from a change of level",
    Flag.IMPLAUSIBLE: f"the rate came out above {HEAVIEST_MM_H:g} mm/h",
    Flag.ABOVE_FREEZING_LEVEL: "the sensor lay above the freezing level, where snow falls",
    Flag.NEAR_FREEZING_LEVEL: "the link faded just under the freezing level, where sleet falls",
}
LEFT_OUT = {
    LeftOut.SET_ASIDE: "set aside by the daily checks",
    LeftOut.OFF_SCALE: "many times more or less rain than nearby",
    LeftOut.IMPLAUSIBLE: "more rain than is plausible",
    LeftOut.BLOCKED: "seemingly blocked",
    LeftOut.SHIFTED: "seemingly shifted in time",
    LeftOut.TOO_COARSE: "readings that do not fit into the map's steps",
}


class _Whole(list[Any]):
    """A list of names or days that is written out in full."""


def _names(names: Sequence[object], most: int) -> str:
    if isinstance(names, _Whole):
        return ", ".join(map(str, names))
    while most > 1 and len(some(names[:most], most)) > LONGEST_LIST:
        most -= 1
    return some(names, most)


def _days(days: Iterable[date]) -> str:
    return describe_days(days, len(days)) if isinstance(days, _Whole) else describe_days(days)


def _instruments_set_aside(noun: str, names: list[str], days: list[date], cause: str) -> str:
    when = "on" if len(days) == 1 or len(names) == 1 else "on some or all of"
    return f"{counted(len(names), noun)} ({_names(names, MOST_NAMES // 2)}) set aside {when} {_days(days)}: {cause}."


def _unit_remedy(settings: Sequence[tuple[str, str]]) -> str:
    if not settings:
        return "Check the unit in the gauge's files, and convert any values that are not in the declared unit."
    return " ".join(f"If the files hold {holds}, set {setting} under [gauges]." for holds, setting in settings)


def _likewise(gauge_ids: Sequence[str]) -> str:
    others = _Whole(gauge_ids[1:]) if isinstance(gauge_ids, _Whole) else gauge_ids[1:]
    return f" Likewise {_names(others, 3)}." if others else ""


def _gauge_off_scale(
    gauge_ids: list[str],
    rain_mm: float,
    around_mm: float,
    noun: str,
    names: list[str],
    since: date | None,
    settings: list[tuple[str, str]],
) -> str:
    ratio = rain_mm / around_mm
    factor = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
    around = f"{noun} {names[0]}" if len(names) == 1 else f"the {noun}s around it ({_names(names, 3)})"
    when = f"since {since}" if since else "on the same days"
    other_causes = ["a blocked funnel"] if ratio < 1 else []
    other_causes += [f"a fault of {names[0]}"] if len(names) == 1 else []
    otherwise = f" If the unit is right, look for {' or '.join(other_causes)}." if other_causes else ""
    return (
        f"Gauge {gauge_ids[0]} has {factor} the rain of {around}: {rain_mm:,.1f} mm against {around_mm:,.1f} mm {when}."
        f"{_likewise(gauge_ids)} {_unit_remedy(settings)}{otherwise}"
    )


def _gauge_implausible(
    gauge_ids: list[str],
    rain_mm: float,
    duration_s: int,
    day: date,
    settings: list[tuple[str, str]],
) -> str:
    return (
        f"Gauge {gauge_ids[0]} has an implausible {rain_mm:,.0f} mm in {interval_text(duration_s)} ({day})."
        f"{_likewise(gauge_ids)} {_unit_remedy(settings)} "
        "If a number stands for a missing reading, add it to gauges.fill_values."
    )


def _counted_days(days: Collection[date]) -> str:
    return f"{counted(len(days), 'day')} ({_days(days)})"


def _bad_rows(file: str, warning: str, quoted_in: str | None) -> str:
    pointer = f" See {quoted_in}." if quoted_in else ""
    return f"{file}: {warning}.{pointer}"


def _disagreement(files: str, readings: int, days: Iterable[date]) -> str:
    return (
        f"The {files} disagree on {counted(readings, 'reading')} ({_days(days)}); "
        "the file whose name sorts last was used."
    )


# Each function takes a finding's fields by name. `section` is "signals" or "gauges", as in campaign.toml.
SENTENCES: dict[Kind, Callable[..., str]] = {
    # The days of a span
    Kind.RAIN_STORED: lambda days: f"Rain is stored for {_counted_days(days)}.",
    Kind.NO_RAIN_STORED: lambda: "No rain is stored.",
    Kind.PROVISIONAL_DAYS: lambda days: f"Provisional until a later day arrives: {_days(days)}.",
    Kind.EMPTY_DAYS: lambda days: f"No data for {_counted_days(days)}. That is unknown, not dry.",
    Kind.UNKNOWN_DAYS: lambda days: f"No usable sample, or no path through rain, on {_counted_days(days)}.",
    # What a file left unsaid
    Kind.ZONE_ASSUMED: lambda files, section: (
        f"Stamps with no zone were taken as UTC in {_names(files, 1)}. If that is wrong, set {section}.time_zone."
    ),
    Kind.ENCODING_GUESSED: lambda files, section: (
        f"The code page of some names had to be guessed in {_names(files, 1)}. "
        f"If that is wrong, set {section}.encoding."
    ),
    Kind.POLARIZATION_ASSUMED: lambda files, section: (
        f"Terrestrial links with no polarization were taken as vertical in {_names(files, 1)}. "
        f"If that is wrong, set {section}.polarization."
    ),
    Kind.EXTREMES_SWAPPED: lambda files, section: (
        f"The minimum lies above the maximum in {_names(files, 1)}, so the two were exchanged."
    ),
    Kind.ONE_EXTREME: lambda files, section: (
        f"Terrestrial links have a minimum but no maximum, or the reverse, in {_names(files, 1)}. "
        "They give rain only once a file holds the other, or the mean."
    ),
    Kind.DATE_ORDER_BORROWED: lambda files, section, order: (
        f"Dates were read {order.replace('_', ' ')} in {_names(files, 1)}, "
        f"going by the other files. If that is wrong, set {section}.date_order."
    ),
    Kind.RADAR_STAMPS_ASSUMED: lambda files, section: (
        f"Radar stamps were taken as the end of their intervals in {_names(files, 1)}. "
        f'If that is wrong, set {section}.stamps to "start" or "middle".'
    ),
    Kind.RADAR_RATE_ASSUMED: lambda files, section: (
        f"Radar rain with no unit was taken as mm/h in {_names(files, 1)}, going by its name. "
        f"If that is wrong, set {section}.units."
    ),
    Kind.RADAR_DEPTH_ASSUMED: lambda files, section: (
        f"Radar rain with no clear unit was taken as mm in {_names(files, 1)}, going by its name. "
        f"If that is wrong, set {section}.units."
    ),
    Kind.RADAR_LAW_ASSUMED: lambda files, section: (
        f"Reflectivity was turned into rain by Z = 200 R^1.6 in {_names(files, 1)}. For another law, set {section}.z_r."
    ),
    # What is wrong with a file
    Kind.FILE_SET_ASIDE: lambda problem, file: f"File set aside: {problem}",
    Kind.REWRITE_SET_ASIDE: lambda problem, file: f"New version set aside, and the earlier one kept: {problem}",
    Kind.ARCHIVED_COPY_DAMAGED: lambda file: f"{file}: its archived copy is damaged. Restore it, or send it again.",
    Kind.BAD_ROWS: _bad_rows,
    Kind.STRAY_ROWS: lambda file, day: (
        f"{file}: its few rows on {day} lie more than a year from all other data, and are not used. "
        "Correct their stamps."
    ),
    Kind.ISOLATED_DAYS: lambda file, days: (
        f"{file}: its rows on {_days(days)} lie more than a year from all other data. "
        "If the clock was wrong, correct the file or `kurain forget` it."
    ),
    Kind.INSTRUMENT_LEFT_OUT: lambda problem: f"Left out: {problem}",
    # What makes the rain wrong
    Kind.READINGS_OVERLAP: lambda gauge_ids, readings, rain_mm, days: (
        f"Readings of {_names(gauge_ids, MOST_NAMES)} lie closer than the interval in gauges.csv "
        f"({_days(days)}). So that no rain counts twice, {counted(readings, 'reading')} with "
        f"{rain_mm:.1f} mm in all went unused. If each holds only the rain since the row before, that rain is lost: "
        "correct the interval in gauges.csv."
    ),
    Kind.CHANGES_ONLY: lambda section, names, hold_for: (
        f"The log of {_names(names, MOST_NAMES)} seems to get a row only when the value changes. "
        "The time between rows counts as unknown, so rain is lost. "
        f'If a value holds until the next row, set hold_for = "{hold_for}" under [{section}].'
    ),
    Kind.STAMPS_COLLAPSE: lambda section, files, rows: (
        f"Up to {rows:,} rows of one instrument share one stamp in {_names(files, 1)}, and only the last is used. "
        f"The time column is probably wrong: name the right one with columns.time under [{section}], "
        "and with columns.date if the date stands apart. If the rows are of several instruments, "
        "name their column of ids."
    ),
    Kind.GAUGE_OFF_SCALE: _gauge_off_scale,
    Kind.GAUGE_IMPLAUSIBLE: _gauge_implausible,
    # What the stages set aside or did without
    Kind.SENSOR_SET_ASIDE: lambda sensor_id, channels, days, causes: (
        f"Sensor {sensor_id} ({', '.join(channels)}) set aside on {_days(days)}: {causes}."
    ),
    Kind.RAIN_IN_DOUBT: lambda flag, sensor_ids, days: (
        f"Unknown, not dry, at times for {_names(sensor_ids, MOST_NAMES)} on {_days(days)} "
        f"({flag.words()[0]}): {DOUBTS[flag]}."
    ),
    Kind.GAUGE_SET_ASIDE: lambda gauge_id, days, cause: f"Gauge {gauge_id} set aside on {_days(days)}: {cause}.",
    Kind.UNLISTED_CHANNELS: lambda names: (
        f"In the dumps but not in service in sensors.csv, so kept but not used: {_names(names, MOST_NAMES)}."
    ),
    Kind.UNLISTED_GAUGES: lambda names: (
        f"In the gauge files but not in gauges.csv, so not used: {_names(names, MOST_NAMES)}."
    ),
    Kind.DUMPS_DISAGREE: lambda readings, days: _disagreement("dumps", readings, days),
    Kind.GAUGE_FILES_DISAGREE: lambda readings, days: _disagreement("gauge files", readings, days),
    Kind.NO_GAIN_OFFSET: lambda sensor_ids, reason: f"No ΔG for {_names(sensor_ids, MOST_NAMES)}: {reason}.",
    Kind.NO_FREEZING_LEVEL: lambda days: (
        f"No freezing level for some of {_days(days)}, so no rain rate there. "
        'Extend freezing_level.csv, or add "climatology" to freezing_level.sources.'
    ),
    Kind.CLIMATOLOGY_USED: lambda days: (
        f"The freezing level on {_days(days)} is the yearly mean (climatology), which can be far off."
    ),
    # What stands for several findings, or for those that have no room
    Kind.INSTRUMENTS_SET_ASIDE: _instruments_set_aside,
    Kind.MORE_FILES_ALIKE: lambda first, files: (
        f"{sentence(first)} Likewise in {counted(len(files), 'other file')}: {_names(files, 2)}."
    ),
    Kind.MORE_ALIKE: lambda first, count: f"{sentence(first)} And {count:,} more like it.",
    Kind.CAUSES_NOT_SHOWN: lambda count, command: (
        f"No room here for {counted(count, 'more warning')}. For the full list, run `{command}`."
    ),
    Kind.DETAILS_NOT_SHOWN: lambda command: f"For every name and day, run `{command}`.",
    # What the next run would do
    Kind.NOT_PULLED: lambda section, names: f"Not pulled yet from {section}: {_names(names, 3)}.",
    Kind.STALE: lambda stage, days, reason: f"Stale: {stage} on {_days(days)} ({reason}).",
    # What an export or a map lacks
    Kind.EXPORT_LACKS_DAYS: lambda days: f"No data, which does not mean no rain: {_days(days)}.",
    Kind.EXPORT_OUTDATED: lambda days: f"Not up to date: {_days(days)}. Run `kurain run`, then export again.",
    Kind.CHANNELS_WITHOUT_METHOD: lambda method, channels: (
        f"Left out, since {method} is not open to them: {some(map(' '.join, channels), 6)}."
    ),
    Kind.DAYS_WITHOUT_METHOD: lambda method, days: f"No rain rate by {method}: {_days(days)}.",
    Kind.SECOND_FILE_WRITTEN: lambda rows, file: (
        f"A file holds one kind of link, so {rows:,} terrestrial rows went to {file}."
    ),
    Kind.MAP_LACKS_DAYS: lambda days: f"Blank, which does not mean no rain: {_days(days)}.",
    Kind.MAP_OUTDATED: lambda days: f"Not up to date: {_days(days)}. Run `kurain run`, then map again.",
    Kind.MAP_LEFT_OUT_GAUGES: lambda reason, gauge_ids, days: (
        f"Gauges left out of the map ({LEFT_OUT[reason]}): {_names(gauge_ids, MOST_NAMES)}, within {_days(days)}."
    ),
    Kind.MAP_LACKS_GAUGES: lambda days: f"No gauge could be merged on {_days(days)}, so the map does without.",
    Kind.MAP_LACKS_RADAR: lambda steps, days: (
        f"No radar over the network in {counted(steps, 'step')} of {_days(days)}, so the map does without."
    ),
    Kind.MAP_FELL_BACK: lambda share: (
        "The radar has a gap, or disagrees with the links, "
        f"in {f'{share:.0%}' if share >= 0.01 else 'under 1%'} of the map's values. "
        "There the map falls back on the other sensors, and the variable radar_used is 0."
    ),
    Kind.MAP_FAR_FLUNG: lambda group: (
        "The sensors lie very far apart, so the axes skip the space between them. "
        f"In GDAL or QGIS, open /{group}/rain_mm_h, which holds the same map on evenly spaced axes."
    ),
    Kind.NOTE: lambda message: str(message),
}


def sentence(finding: Finding, *, whole: bool = False) -> str:
    """A finding as one line of text. Long lists of names and days are cut short, unless it is wanted `whole`."""
    fields = finding.fields
    if whole:
        fields = {name: _Whole(value) if isinstance(value, list) else value for name, value in fields.items()}
    return printable(SENTENCES[finding.kind](**fields))


def is_abridged(finding: Finding) -> bool:
    """Whether a finding's sentence leaves out some names or days."""
    return sentence(finding) != sentence(finding, whole=True)


def sentences(findings: Iterable[Finding]) -> list[str]:
    """A line of text for each finding."""
    return [sentence(finding) for finding in findings]
