"""Each path's rain in regular steps and its freezing level, read from the store a day at a time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kurain_core.campaign.campaign import Campaign
from kurain_core.days import DAY_MS, QUARTER_MS, QUARTERS, start_ms
from kurain_core.evaluate.records import LEAST_COVERAGE
from kurain_core.evaluate.resample import SAMPLE_COLUMNS, Resampler
from kurain_core.evaluate.series import to_codes
from kurain_core.evaluate.sights import sight_of
from kurain_core.fields.tracks import Sight
from kurain_core.retrieval.rain.uncertainty import Z_90
from kurain_core.store.results import Results

# Finer levels would move a track by far less than the wind moves the rain.
LEVEL_STEP_M = 100


class _ChannelSteps(NamedTuple):
    """A channel's day by its best method: the mean rate of each step, and the share of the step that is known."""

    sensor_id: str
    channel: str
    rain_mm_h: np.ndarray
    coverage: np.ndarray
    range_mm_h: np.ndarray
    """The mean width of the samples' 90% ranges."""
    saturated: np.ndarray


class PathRain(NamedTuple):
    """What the paths know of a day, each as [path, step]."""

    rain_mm_h: np.ndarray
    """NaN where unknown."""
    error_mm_h: np.ndarray
    """The standard error. A baseline or a k-R law errs alike from minute to minute, so averaging does not lessen it."""
    saturated: np.ndarray
    """Whether any sample was saturated, which makes the step's rain a lower bound."""


class _Service(NamedTuple):
    """A period in which a channel looked along one path."""

    path: int
    """A place in `sights`."""
    from_ms: int
    to_ms: int


class PathSteps:
    """The paths that were in service on some days, as `sights`, and a reader of their stored results."""

    def __init__(self, campaign: Campaign, results: Results, days: list[date]) -> None:
        self.results = results
        self.days = days
        # Most days share one network.
        networks = {id(network): network for network in map(campaign.network_on, self.days)}.values()
        signals = {row.key: row for network in networks for row in network.channels if row.role == "signal"}
        self.sights: list[Sight] = sorted(set(map(sight_of, signals.values())))
        path_of = {sight: path for path, sight in enumerate(self.sights)}
        self._services: dict[tuple[str, str], list[_Service]] = defaultdict(list)
        for row in signals.values():
            self._services[row.sensor_id, row.channel].append(_Service(path_of[sight_of(row)], row.from_ms, row.to_ms))

    def levels_m(self) -> np.ndarray:
        """The mean freezing level as [day, path], to the nearest 100 m, or NaN."""
        levels_m = np.full((len(self.days), len(self.sights)), np.nan)
        for index, day in enumerate(self.days):
            if day not in self.results.stamps("freezing_level"):
                continue
            table = self.results.read("freezing_level", day, ["sensor_id", "freezing_level_m"])
            means = table.group_by("sensor_id", use_threads=False).aggregate([("freezing_level_m", "mean")])
            level_of = dict(zip(means["sensor_id"].to_pylist(), means["freezing_level_m_mean"].to_numpy(), strict=True))
            levels_m[index] = [level_of.get(sight.sensor_id, np.nan) for sight in self.sights]
        return (levels_m / LEVEL_STEP_M).round() * LEVEL_STEP_M

    def _stored_quarters(self, day: date) -> Iterator[_ChannelSteps]:
        table = self.results.read("quarters", day).filter(pc.field("best"))
        if not len(table):
            return
        figures = [_quarters_of(table, name) for name in ("rain_mm_h", "coverage", "range_mm_h", "saturated")]
        for row in zip(table["sensor_id"].to_pylist(), table["channel"].to_pylist(), *figures, strict=True):
            yield _ChannelSteps(*row)

    def _resampled(self, day: date, step_ms: int) -> Iterator[_ChannelSteps]:
        samples = self.results.read("retrieve", day, [*SAMPLE_COLUMNS, "best"]).filter(pc.field("best"))
        resampler = Resampler(samples, start_ms(day), step_ms)
        for sensor_id, channel in self._services:
            steps = resampler.channel(sensor_id, channel, "")
            range_mm_h = steps["rain_high_mm_h"].to_numpy() - steps["rain_low_mm_h"].to_numpy()
            codes, flag_lists = to_codes(steps["flags"])
            saturated = np.array(["saturated" in flags.split() for flags in flag_lists])[codes]
            rain_mm_h = steps["rain_mm_h"].to_numpy()
            yield _ChannelSteps(sensor_id, channel, rain_mm_h, steps["coverage"].to_numpy(), range_mm_h, saturated)

    def rain_mm_h(self, day: date, step_ms: int) -> np.ndarray:
        """The rain as [path, step]: the mean of the path's channels that know enough of the step, or NaN."""
        return self.steps(day, step_ms).rain_mm_h

    def steps(self, day: date, step_ms: int) -> PathRain:
        """Each path's rain in a day's steps, with its error and saturation."""
        # The stored quarter hours are far quicker to read than the samples.
        if step_ms % QUARTER_MS == 0 and day in self.results.stamps("quarters"):
            source_step_ms = QUARTER_MS
            channels = self._stored_quarters(day)
        else:
            source_step_ms = step_ms
            channels = self._resampled(day, step_ms)
        midnight_ms = start_ms(day)
        starts_ms = midnight_ms + np.arange(0, DAY_MS, source_step_ms)

        # A slot is one channel on one path. Its rows add up, as when its LNB was replaced at noon.
        slots: dict[tuple[int, str], int] = {}
        slot_of_row = []
        rows = []
        coverages = []
        for row in channels:
            for path, from_ms, to_ms in self._services.get((row.sensor_id, row.channel), ()):
                slot_of_row.append(slots.setdefault((path, row.channel), len(slots)))
                rows.append(row)
                if from_ms <= midnight_ms and to_ms >= midnight_ms + DAY_MS:
                    coverages.append(row.coverage)
                else:
                    coverages.append(row.coverage * ((starts_ms >= from_ms) & (starts_ms < to_ms)))

        step_count = DAY_MS // step_ms
        if not slots:
            unknown = np.full((len(self.sights), step_count), np.nan, np.float32)
            return PathRain(unknown, unknown, np.zeros(unknown.shape, bool))
        rates_mm_h = np.array([row.rain_mm_h for row in rows])
        # As [row, step, source step within it].
        weights = np.where(np.isfinite(rates_mm_h), coverages, 0).reshape(len(rows), step_count, -1)
        slot_coverage = _sum_rows(slot_of_row, weights.mean(axis=2), len(slots))
        known = slot_coverage >= LEAST_COVERAGE - 1e-6
        path_of_slot = [path for path, _ in slots]
        count = _sum_rows(path_of_slot, known, len(self.sights))

        def means(by_row: np.ndarray) -> np.ndarray:
            weighted = np.where(weights > 0, by_row.reshape(weights.shape), 0) * weights
            slot_sums = _sum_rows(slot_of_row, weighted.mean(axis=2), len(slots))
            # A slot that knows too little comes out as 0, and is not counted.
            slot_means = slot_sums / np.where(known, slot_coverage, np.inf)
            totals = _sum_rows(path_of_slot, slot_means, len(self.sights))
            return (totals / np.where(count > 0, count, np.nan)).astype(np.float32)

        error_mm_h = means(np.array([row.range_mm_h for row in rows])) / np.float32(2 * Z_90)
        return PathRain(means(rates_mm_h), error_mm_h, means(np.array([row.saturated for row in rows])) > 0)


def _quarters_of(table: pa.Table, name: str) -> np.ndarray:
    """A column of `quarters` as [row, quarter]. It is NaN if an earlier version stored the day without it."""
    if name not in table.column_names:
        return np.full((len(table), QUARTERS), np.nan, np.float32)
    return pc.list_flatten(table[name]).to_numpy().reshape(-1, QUARTERS)


def _sum_rows(targets: list[int], rows: np.ndarray, count: int) -> np.ndarray:
    """The rows summed into `count` rows, each into its target."""
    width = rows.shape[1]
    cells = (np.array(targets)[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, rows.ravel(), count * width).reshape(count, width)
