"""`kurain export --format`: a campaign's signals or gauges as an OpenSense file that is a campaign's input again."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import numpy as np

from kurain_core import __version__
from kurain_core.campaign.sensors import Channel
from kurain_core.days import HOUR_MS, Span, describe_days, start_ms
from kurain_core.errors import KurainError
from kurain_core.evaluate.series import times_ms
from kurain_core.ingest.netcdf import MOST_VALUES
from kurain_core.pipeline import stored
from kurain_core.pipeline.export import Exported
from kurain_core.pipeline.freezing_sources.source import HOURS
from kurain_core.pipeline.ingest import read_series
from kurain_core.pipeline.workspace import Workspace
from kurain_core.report.files import replacing
from kurain_core.report.opensense_file import LEVELS, Block, link_axes, write_gauges, write_links

FEWER_DAYS = "Export fewer days at a time, with --from and --to."


class _Tally:
    """Counts readings, and stops a file from growing past what can be read back."""

    def __init__(self, out: Path) -> None:
        self.out, self.readings, self.values = out, 0, 0

    def add(self, readings: int, values: int) -> None:
        self.readings, self.values = self.readings + readings, self.values + values
        if self.values > MOST_VALUES:
            raise KurainError(self.out, f"on one time axis it would hold more than {MOST_VALUES:,} values", FEWER_DAYS)


def _channels(work: Workspace, days: list[date]) -> list[Channel]:
    chosen: dict[tuple[str, str], Channel] = {}
    for channel in (each for each in work.campaign.channels if any(map(each.valid_on, days))):
        if chosen.setdefault((channel.sensor_id, channel.channel), channel) is not channel:
            cause = f"channel {channel.channel} of {channel.sensor_id} changes on {channel.valid_from:%Y-%m-%d}"
            raise KurainError("sensors.csv", f"{cause}, and a file can describe it only once", FEWER_DAYS)
    if not chosen:
        raise KurainError("sensors.csv", "no channel was in service on these days", "Check its dates.")
    return list(chosen.values())


def _link_blocks(work: Workspace, days: list[date], channels: list[Channel], tally: _Tally) -> Iterator[Block]:
    sensors, sublinks = ({name: at for at, name in enumerate(axis)} for axis in link_axes(channels))
    for day in work.progress("export", days):
        series, _ = read_series(work, day, channels)
        time_ms = np.unique(series.time_ms)
        shape = (len(sensors), len(sublinks), len(time_ms))
        tally.add(len(series.time_ms), int(np.prod(shape)))
        names = {LEVELS[channel.quantity][0] for channel in channels}
        variables = {name: np.full(shape, np.nan, np.float32) for name in names}
        for index, channel in enumerate(channels):
            own = slice(series.offsets[index], series.offsets[index + 1])
            row = variables[LEVELS[channel.quantity][0]][sensors[channel.sensor_id], sublinks[channel.channel]]
            row[np.searchsorted(time_ms, series.time_ms[own])] = series.level_db[own]
        heights_m = variables["rain_height"] = np.full((len(sensors), len(time_ms)), np.nan, np.float32)
        if day in work.results.stamps("freezing_level"):
            table = work.results.read("freezing_level", day)
            hourly_m = table["freezing_level_m"].to_numpy().reshape(-1, HOURS)
            for sensor_id, levels_m in zip(table["sensor_id"].to_pylist()[::HOURS], hourly_m, strict=True):
                if sensor_id in sensors:
                    heights_m[sensors[sensor_id]] = np.interp(time_ms / HOUR_MS, np.arange(HOURS), levels_m)
        yield time_ms.astype(np.int64) + start_ms(day), variables


def _gauge_blocks(work: Workspace, days: list[date], tally: _Tally) -> Iterator[Block]:
    places = {gauge.gauge_id: at for at, gauge in enumerate(work.campaign.gauges)}
    for day in work.progress("export", days):
        table = work.results.read("gauges", day)
        time_ms, steps = np.unique(times_ms(table), return_inverse=True)
        rows = np.array([places.get(gauge_id, -1) for gauge_id in table["gauge_id"].to_pylist()], int)
        tally.add(int((rows >= 0).sum()), len(places) * len(time_ms))
        rain_mm = np.full((len(places), len(time_ms)), np.nan)
        rain_mm[rows[rows >= 0], steps[rows >= 0]] = table["rain_mm"].to_numpy()[rows >= 0]
        yield time_ms, {"rainfall_amount": rain_mm}


def export_opensense(work: Workspace, out: Path, span: Span, *, gauges: bool) -> Exported:
    if out.suffix.lower() != ".nc":
        raise KurainError(out, "OpenSense files are NetCDF", "End the name with .nc.")
    what, days = (
        "gauge readings" if gauges else "signals",
        stored.stored_days(work, "gauges" if gauges else "ingest", span),
    )
    if not days or (gauges and not work.campaign.gauges):
        remedy = "Run `kurain run` first, with the same --store, and check --from and --to."
        raise KurainError(work.objects.url, f"it holds no {what} for these days", remedy)
    about, tally = (
        {"title": f"{what.capitalize()}: {work.campaign.name}", "source": f"kurain {__version__}"},
        _Tally(out),
    )
    with replacing(out) as scratch:
        if gauges:
            write_gauges(scratch, work.campaign.gauges, _gauge_blocks(work, days, tally), about)
        else:
            channels = _channels(work, days)
            write_links(scratch, channels, _link_blocks(work, days, channels, tally), about)
    outdated = stored.outdated_days(work, span)
    notes = [f"Not up to date: {describe_days(outdated)}. Run `kurain run`, then export again."] if outdated else []
    return Exported(tally.readings, days, notes)
