"""How much rain fell, when and where: the sentences and the chart that open a report."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from kurain_core.days import DAY_MS, DAY_S, HOUR_MS, QUARTER_MS, start_ms
from kurain_core.evaluate.records import LEAST_COVERAGE, Clock
from kurain_core.fields.tracks import KM_PER_DEGREE, turns_deg
from kurain_core.phrases import counted, some
from kurain_core.report import drawing, evidence, instruments
from kurain_core.report.charts import Chart, number_axis, time_axis
from kurain_core.report.section import Context, once_per_report
from kurain_core.report.sensor_grid import runs
from kurain_core.report.tables import Row
from kurain_core.report.wording import millimetres, place_label, utc_time

MOST_DAYS_BY_THE_HOUR = 3
# Less would be written as 0.0 mm.
LEAST_RAIN_MM = 0.05
BAR_SHARE = 0.85
MANY_STEPS = 75
# Sensors nearer each other than this stand at one site.
SITE_KM = 1.0
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
GAUGE_DAYS = """
WITH days AS (
    SELECT day, sum(rain_mm) AS rain_mm FROM gauges JOIN gauge_sites USING (gauge_id) WHERE accepted
    GROUP BY day, gauge_id, interval_s HAVING count(rain_mm) * interval_s >= ?
)
SELECT day, median(rain_mm) AS rain_mm FROM days GROUP BY day
"""


@dataclass(frozen=True)
class Course:
    """The rain step by step, in mm. NaN is unknown."""

    clock: Clock
    median_mm: np.ndarray
    highest_mm: np.ndarray
    gauge_mm: np.ndarray
    """Of the median gauge."""

    @property
    def step(self) -> str:
        """The name of its step."""
        return "hour" if self.clock.step_ms == HOUR_MS else "day"


def _median_mm(rain_mm: np.ndarray) -> np.ndarray:
    """The median of the instruments that know each step, from [instrument, step]."""
    known = np.isfinite(rain_mm).any(axis=0)
    median_mm = np.full(len(known), np.nan)
    if known.any():
        median_mm[known] = np.nanmedian(rain_mm[:, known], axis=0)
    return median_mm


def _hourly_course(context: Context) -> Course:
    paths = instruments.paths(context)
    quarters_in_hour = HOUR_MS // QUARTER_MS
    hours = Clock(HOUR_MS, paths.clock.start_ms, paths.clock.count // quarters_in_hour)
    path_mm = paths.rain_mm_h.reshape(-1, hours.count, quarters_in_hour).mean(axis=2, dtype=float)
    gauge_mm = np.array([gauge.rates_on(hours) for gauge in instruments.gauges(context) if gauge.fits(hours)])
    highest_mm = np.fmax.reduce(path_mm, initial=np.nan)
    return Course(hours, _median_mm(path_mm), highest_mm, _median_mm(gauge_mm.reshape(-1, hours.count)))


@once_per_report
def course(context: Context) -> Course:
    """The rain of each day, or of each hour in a short period."""
    first, last = evidence.drawn_period(context)
    days = Clock.over(start_ms(first), start_ms(last) + DAY_MS, DAY_MS)
    if days.count <= MOST_DAYS_BY_THE_HOUR:
        hourly = _hourly_course(context)
        if np.isfinite(hourly.median_mm).any():
            return hourly

    def by_day(rows: list[Row], column: str) -> np.ndarray:
        rain_mm = np.full(days.count, np.nan)
        for row in rows:
            if first <= row["day"] <= last:
                rain_mm[(row["day"] - first).days] = row[column]
        return rain_mm

    links = evidence.network_days(context)
    gauges = context.rows(GAUGE_DAYS, [LEAST_COVERAGE * DAY_S]) if context.campaign.gauges else []
    return Course(days, by_day(links, "median_rain_mm"), by_day(links, "max_rain_mm"), by_day(gauges, "rain_mm"))


def chart(context: Context) -> Chart:
    """The rain on the median and the wettest link as bars, the gauges' as dots, and the steps without data in grey."""
    rain = course(context)
    top_mm = np.nanmax([1, *rain.highest_mm, *rain.gauge_mm])
    drawn = Chart(time_axis(*evidence.drawn_period(context)), number_axis(f"Rain (mm per {rain.step})", top_mm))
    edges_ms = rain.clock.edges_ms
    unknown = np.isnan(rain.median_mm)
    gaps = np.array([(start, start + length) for start, length in runs(unknown) if unknown[start]], int).reshape(-1, 2)
    drawn.shade(edges_ms[gaps[:, 0]], edges_ms[gaps[:, 1]], "no data")
    middles_ms = edges_ms[:-1] + rain.clock.step_ms / 2
    half_bar_ms = BAR_SHARE * rain.clock.step_ms / 2
    sides_ms = (middles_ms - half_bar_ms, middles_ms + half_bar_ms)
    links_differ = (rain.highest_mm > rain.median_mm).any()
    if links_differ:
        drawn.bars(*sides_ms, rain.highest_mm, drawing.PALE_BLUE, "wettest link")
    drawn.bars(*sides_ms, rain.median_mm, drawing.BLUE, "median link" if links_differ else "link")
    wet = np.fmax(rain.median_mm, rain.gauge_mm) >= LEAST_RAIN_MM
    label = "gauge" if len(context.campaign.gauges) == 1 else "median gauge"
    drawn.dots(middles_ms[wet], rain.gauge_mm[wet], drawing.INK, label, fine=rain.clock.count > MANY_STEPS)
    return drawn


@once_per_report
def _comparable_totals(context: Context) -> list[Row]:
    """The totals of the channels that measured for about as long as the typical one, or longer.

    A channel that was mostly silent would pass for a dry one.
    """
    rows = [row for row in evidence.channel_totals(context) if row["known_days"] and row["rain_mm"] is not None]
    least_days = LEAST_COVERAGE * median(row["known_days"] for row in rows) if rows else 0
    return [row for row in rows if row["known_days"] >= least_days]


def how_much(context: Context) -> str:
    """The sentence on the period's total."""
    rows = _comparable_totals(context)
    if not rows:
        return "No channel gave a rain rate in this period, so its rain is unknown."
    subject = "The link" if len(rows) == 1 else "The median link"
    total_mm = median(row["rain_mm"] for row in rows)
    known_days = median(row["known_days"] for row in rows)
    known_hours = round(24 * known_days)
    time = counted(known_hours, "hour") if known_hours < 48 else counted(round(known_days), "day")
    return (
        f"{subject} measured {millimetres(total_mm)} mm of rain in {time if known_hours else 'under an hour'} of data."
    )


def _when(context: Context) -> str | None:
    rain = course(context)
    # A shower can miss most of a network.
    widespread = (rain.median_mm >= LEAST_RAIN_MM).any()
    rain_mm = rain.median_mm if widespread else rain.highest_mm
    if not (rain_mm >= LEAST_RAIN_MM).any():
        return None
    step = int(np.nanargmax(rain_mm))
    start = utc_time(int(rain.clock.edges_ms[step]))
    name = f"{start.day} {start:%b %Y}"
    if rain.step == "hour":
        name = f"{start:%H}:00 to {start.hour + 1:02}:00 UTC on {name}"
    amount = f"{millimetres(rain_mm[step])} mm"
    if not widespread:
        amount += " on the wettest link"
    elif millimetres(rain.highest_mm[step]) != millimetres(rain_mm[step]):
        amount += f" on the median link and up to {millimetres(rain.highest_mm[step])} mm"
    return f"The wettest {rain.step} was {name}, with {amount}."


def _where(context: Context) -> str | None:
    first_ms = start_ms(context.first)
    last_ms = start_ms(context.last) + DAY_MS
    in_service = [row for row in context.campaign.channels if row.from_ms < last_ms and row.to_ms > first_ms]
    places = {row.sensor_id: (row.latitude, row.longitude) for row in in_service}
    rows = [row for row in _comparable_totals(context) if row["sensor_id"] in places]
    if not rows:
        return None
    # A channel with gaps can still be the wettest, but it cannot be called the driest.
    wettest = max(
        (row for row in evidence.channel_totals(context) if row["sensor_id"] in places),
        key=lambda row: row["rain_mm"] or 0,
    )
    driest = min(rows, key=lambda row: row["rain_mm"])
    if (wettest["rain_mm"] or 0) < LEAST_RAIN_MM:
        return None
    latitude, longitude = places[wettest["sensor_id"]]
    # Each sensor's place, north and east of the wettest.
    offsets_deg = [(north - latitude, east + turns_deg(east, longitude) - longitude) for north, east in places.values()]
    offsets_km = np.array(offsets_deg) * KM_PER_DEGREE * [1, np.cos(np.radians(latitude))]
    across_km = np.hypot(*np.ptp(offsets_km, axis=0))
    place = place_label(latitude, longitude)
    most = f"{millimetres(wettest['rain_mm'])} mm"
    least = f"{millimetres(driest['rain_mm'])} mm"
    if across_km < SITE_KM:
        spread = "" if most == least else f", with totals from {least} to {most}"
        return f"All was measured at one site ({place}){spread}."
    north_km, east_km = -(offsets_km.min(axis=0) + offsets_km.max(axis=0)) / 2
    side = COMPASS[round(np.degrees(np.arctan2(east_km, north_km)) / 45) % len(COMPASS)]
    part = side if np.hypot(north_km, east_km) > across_km / 8 else "middle"
    return (
        f"Most was measured at {some([wettest['sensor_id']])} in the {part} of the network ({place}): {most}. "
        f"Least was at {some([driest['sensor_id']])}: {least}."
    )


def when_and_where(context: Context) -> list[str]:
    """The sentences on the wettest time and place, if it rained."""
    return [sentence for sentence in (_when(context), _where(context)) if sentence]
