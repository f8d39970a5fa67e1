"""Retrieved rain summed for each retrieval: over its dry runs, its quarter hours and its day."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np
import pyarrow as pa

from kurain_core.days import DAY_S, QUARTER_MS, QUARTERS, start_ms
from kurain_core.evaluate.intervals import without_dry_repeats
from kurain_core.pipeline.stages.retrieve.inputs import DayInputs
from kurain_core.pipeline.stages.retrieve.retrieval import Retrieval, RetrievedRain
from kurain_core.pipeline.workspace.arrays import list_column, number_column
from kurain_core.quality.flags import DOUBTS, Flag, has
from kurain_core.readers.tables.stamps import TIME
from kurain_core.retrieval.series import Floats, Index, Mask, Series, joined


def _retrieval_columns(retrievals: Sequence[Retrieval]) -> dict[str, pa.Array]:
    """The columns that say which retrieval each row is of."""
    return {
        "sensor_id": pa.array([retrieval.channel.sensor_id for retrieval in retrievals], pa.string()),
        "channel": pa.array([retrieval.channel.channel for retrieval in retrievals], pa.string()),
        "method": pa.array([retrieval.method for retrieval in retrievals], pa.string()),
        "best": pa.array([retrieval.best for retrieval in retrievals], pa.bool_()),
    }


def _count_between(samples: Index, edges: Index) -> Index:
    """How many of some sorted samples lie between each edge and the next."""
    return np.diff(np.searchsorted(samples, edges))


def quarters_table(inputs: DayInputs, rain: RetrievedRain, accepted: Mask) -> pa.Table:
    """Each retrieval's day in 96 quarter hours, so that a year can be read without its samples.

    A quarter has its mean rate, the mean width of that rate's 90% range, and whether any sample was saturated.
    """
    series = rain.series
    edges_ms = np.arange(QUARTERS + 1) * QUARTER_MS
    starts = [part.start + np.searchsorted(series.time_ms[part], edges_ms) for part in series.slices]
    edges = np.array(starts, np.intp).reshape(-1, QUARTERS + 1)
    known = np.diff(edges) - _count_between(rain.unknown, edges)
    known[~accepted] = 0
    candidate_edges = np.searchsorted(rain.candidates, edges)

    def means(at_candidates: np.ndarray) -> np.ndarray:
        running = np.append(0, np.nan_to_num(at_candidates).cumsum(dtype=np.float64))
        return (np.diff(running[candidate_edges]) / np.where(known > 0, known, np.nan)).astype(np.float32).ravel()

    has_rate = np.isfinite(rain.rain_mm_h)
    width_mm_h = np.where(has_rate, rain.rain_high_mm_h - rain.rain_low_mm_h, 0)
    saturated = has_rate & has(rain.flags[rain.candidates], Flag.SATURATED)
    coverage = np.minimum(1, known * inputs.series.step_s[rain.rows, None] * 1000 / QUARTER_MS)
    offsets = np.arange(len(series) + 1) * QUARTERS
    return pa.table(
        {
            **_retrieval_columns(rain.retrievals),
            "rain_mm_h": list_column(offsets, number_column(means(rain.rain_mm_h))),
            "range_mm_h": list_column(offsets, number_column(means(width_mm_h))),
            "saturated": list_column(offsets, means(saturated) > 0),
            "coverage": list_column(offsets, coverage.astype(np.float32).ravel()),
        }
    )


def _spell_samples(series: Series, dry: Mask) -> tuple[Index, Index, np.ndarray]:
    """The samples that do not merely repeat a dry one: the series' offsets, the samples, and how long each stands."""
    samples = []
    stands_ms = []
    kept = without_dry_repeats((series.time_ms[part], dry[part]) for part in series.slices)
    for part, (within_series, lengths_ms) in zip(series.slices, kept, strict=True):
        samples.append(part.start + within_series)
        stands_ms.append(lengths_ms)
    offsets = np.cumsum([0, *map(len, samples)])
    return offsets, joined(samples, np.intp), joined(stands_ms, np.int32)


def _candidate_of(rain: RetrievedRain, sample: Index) -> Index:
    """Each sample's index among the candidates; one past their end for a sample that is none of them."""
    index = np.searchsorted(rain.candidates, sample)
    index[np.append(rain.candidates, -1)[index] != sample] = len(rain.candidates)
    return index


def spells_table(day: date, rain: RetrievedRain, accepted: Mask) -> pa.Table:
    """Each retrieval's samples with every dry run as one, which is all that gauges and the latest figures need.

    A sample whose range reaches above zero is not part of a dry run.
    """
    series = rain.series
    unknown = series.spread(~accepted)
    unknown[rain.unknown] = True
    fades_db = rain.attenuation_db + rain.wet_antenna_db
    dry = ~unknown
    dry[rain.candidates[(rain.rain_mm_h != 0) | (rain.rain_high_mm_h != 0) | (fades_db != 0)]] = False
    offsets, sample, stands_ms = _spell_samples(series, dry)
    candidate = _candidate_of(rain, sample)
    has_rate = ~unknown[sample]

    def at_samples(at_candidates: Floats) -> Floats:
        # A sample that is no candidate takes the zero that is put after them.
        return np.append(at_candidates, np.float32(0))[candidate].astype(np.float32, copy=False)

    def rates_mm_h(at_candidates: Floats) -> Floats:
        return np.where(has_rate, at_samples(at_candidates), np.nan)

    freezing_m = np.full(len(sample), np.nan, np.float32)
    if rain.freezing:
        freezing_m = rain.freezing.height_m.take(series.cell_of(sample))
    columns = {
        "time": pa.array(np.add(series.time_ms[sample], start_ms(day), dtype=np.int64), TIME),
        "stands_ms": stands_ms,
        "rain_mm_h": rates_mm_h(rain.rain_mm_h),
        "fade_db": at_samples(fades_db),
        "freezing_level_m": freezing_m,
        "rain_low_mm_h": rates_mm_h(rain.rain_low_mm_h),
        "rain_high_mm_h": rates_mm_h(rain.rain_high_mm_h),
        "saturated": has_rate & has(rain.flags[sample], Flag.SATURATED),
    }
    as_lists = {name: list_column(offsets, values) for name, values in columns.items()}
    return pa.table(_retrieval_columns(rain.retrievals) | as_lists)


def _doubt_shares(rain: RetrievedRain, step_s: np.ndarray) -> dict[str, np.ndarray]:
    """A column for each of `DOUBTS`: the share of the day for which each retrieval has no rate, and has that flag."""
    # The check's own reason is given for a channel that it set aside.
    unknown = rain.unknown[~has(rain.flags[rain.unknown], Flag.SET_ASIDE)]
    flags = rain.flags[unknown]
    shares = {}
    for flag in DOUBTS:
        samples = _count_between(unknown[has(flags, flag)], rain.series.offsets)
        shares[f"{flag.words()[0]}_share"] = np.minimum(1, samples * step_s / DAY_S)
    return shares


def daily_table(inputs: DayInputs, rain: RetrievedRain) -> pa.Table:
    """A row of totals for each retrieval, by which the gate judges its day."""
    retrievals = rain.retrievals
    series = rain.series
    step_s = inputs.series.step_s[rain.rows]
    known = series.counts - _count_between(rain.unknown, series.offsets)
    known_share = np.minimum(1, known * step_s / DAY_S)
    known_or_nan = np.where(known > 0, known, np.nan)

    has_rate = np.isfinite(rain.rain_mm_h)
    sample = rain.candidates[has_rate]
    rain_mm_h = rain.rain_mm_h[has_rate]
    saturated = has(rain.flags[sample], Flag.SATURATED)
    edges = np.searchsorted(sample, series.offsets)
    retrieval_of = np.repeat(np.arange(len(retrievals)), np.diff(edges))
    peak_mm_h = np.array([rain_mm_h[start:stop].max(initial=0) for start, stop in pairwise(edges)], float)

    def total(weights: np.ndarray) -> np.ndarray:
        return np.bincount(retrieval_of, weights, len(retrievals))

    def depth_mm(rates_mm_h: Floats) -> np.ndarray:
        """The mean rate of the known samples, over the hours that they cover."""
        return total(rates_mm_h) / known_or_nan * known_share * 24

    is_dual = np.array([retrieval.method == "dual" for retrieval in retrievals], bool)
    lower_mm_h, higher_mm_h = rain.shifted_mm_h or (rain.rain_mm_h, rain.rain_mm_h)
    return pa.table(
        {
            **_retrieval_columns(retrievals),
            "step_s": step_s,
            "samples": series.counts,
            "known_share": known_share,
            "rain_mm": number_column(depth_mm(rain_mm_h)),
            "saturated_mm": number_column(depth_mm(rain_mm_h * saturated)),
            "lower_offset_mm": number_column(np.where(is_dual, depth_mm(lower_mm_h[has_rate]), np.nan)),
            "higher_offset_mm": number_column(np.where(is_dual, depth_mm(higher_mm_h[has_rate]), np.nan)),
            "max_rain_mm_h": number_column(np.where(known > 0, peak_mm_h, np.nan)),
            "wet_share": number_column(total(rain_mm_h > 0) / known_or_nan),
            # Of the whole day, so that a short record which is all storm is not taken for a blocked dish.
            "saturated_share": total(saturated) * step_s / DAY_S,
            **_doubt_shares(rain, step_s),
            "gain_offset_db": number_column([retrieval.gain_offset_db for retrieval in retrievals], pa.float64()),
            "noise_floor_db": number_column([retrieval.noise_floor_db for retrieval in retrievals], pa.float64()),
        }
    )
