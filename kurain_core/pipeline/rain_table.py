"""Retrieved rain as the tables that users read: every sample, and each link's day."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from kurain_core.campaign.gauges import DAY_S
from kurain_core.days import start_ms
from kurain_core.ingest.stamps import TIME
from kurain_core.pipeline.arrays import lists, numbers
from kurain_core.pipeline.links import DayInputs, Link, LinkRain
from kurain_core.quality.flags import NO_FADE, NO_RAIN_RATE, Flag, Flags, has
from kurain_core.retrieval.minute_grid import held
from kurain_core.retrieval.series import Floats, Mask, Series, joined

QUARTERS, QUARTER_MS = 96, 900_000


def _words(series: Series, per_link: Sequence[str]) -> pa.Array:
    names, codes = np.unique(np.array(per_link, object), return_inverse=True)
    return pa.DictionaryArray.from_arrays(
        series.spread(codes.astype(np.int32)), pa.array(names, pa.string()), safe=False
    )


def _flag_words(series: Series, flags: Flags, notes: Sequence[tuple[str, ...]]) -> pa.Array:
    codes = {each: code for code, each in enumerate(dict.fromkeys(notes))}
    indices, flagged = series.spread(np.array([codes[each] for each in notes], np.int32)), np.flatnonzero(flags)
    mixes, mix_of = np.unique(indices[flagged].astype(np.int64) << 16 | flags[flagged], return_inverse=True)
    whole_day = list(codes)
    words = [*whole_day, *((*Flag(mix & 0xFFFF).words(), *whole_day[mix >> 16]) for mix in mixes.tolist())]
    indices[flagged] = len(codes) + mix_of
    # Two mixes can read the same, and a dictionary must not hold one text twice.
    texts = pa.array([" ".join(dict.fromkeys(each)) for each in words], pa.string()).dictionary_encode()
    return pa.DictionaryArray.from_arrays(texts.indices.to_numpy()[indices], texts.dictionary, safe=False)


def _known(values: np.ndarray, known: Mask) -> pa.Array:
    """A column that is empty wherever `known` is not, built without a copy."""
    bits = None if known.all() else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [bits, pa.py_buffer(values)])


def _intervals_s(inputs: DayInputs, rows: Sequence[int], samples: int) -> pa.Array:
    """What each reading covers, where it is not an instant's."""
    levels = [inputs.terrestrial.levels[row] for row in rows if row in inputs.terrestrial.levels]
    if all(each.interval_s is None for each in levels):
        return pa.nulls(samples, pa.float32())
    # The stamps put into a blackout have no interval of their own.
    lengths_s = [
        np.full(len(each.time_ms), np.nan) if each.interval_s is None else held(each.interval_s[None])[0]
        for each in levels
    ]
    return numbers(joined(lengths_s, np.float32))


def sample_table(day: date, inputs: DayInputs, rain: LinkRain, accepted: Mask) -> pa.Table:
    links, series = rain.links, rain.series
    rows = [link.row for link in links]
    flags = rain.flags if accepted.all() else rain.flags | series.spread(~accepted) * Flag.SET_ASIDE.bit
    has_fade, has_rate = ~has(flags, NO_FADE), ~has(flags, NO_RAIN_RATE)

    def with_dry(wet_values: Floats, known: Mask) -> pa.Array:
        values = np.zeros(len(flags), np.float32)
        values[rain.wet] = wet_values
        return _known(values, known)

    def finite(values: np.ndarray) -> pa.Array:
        return _known(values, np.isfinite(values))

    freezing_m, source = (
        each.ravel()[series.cell] for each in inputs.freezing.by_minute([link.channel.sensor_id for link in links])
    )
    source_codes = _known(source.clip(0), source >= 0)
    return pa.table(
        {
            "time": pa.array(np.add(series.time_ms, start_ms(day), dtype=np.int64), TIME),
            "sensor_id": _words(series, [link.channel.sensor_id for link in links]),
            "channel": _words(series, [link.channel.channel for link in links]),
            "method": _words(series, [link.method for link in links]),
            "best": series.spread(np.array([link.best for link in links], bool)),
            "rain_mm_h": with_dry(rain.rain_mm_h, has_rate),
            "rain_low_mm_h": with_dry(rain.rain_low_mm_h, has_rate),
            "rain_high_mm_h": with_dry(rain.rain_high_mm_h, has_rate),
            "attenuation_db": with_dry(rain.attenuation_db, has_fade),
            "wet_antenna_db": with_dry(rain.wet_antenna_db, has_fade),
            "gain_offset_db": finite(series.spread(np.array([link.gain_offset_db for link in links], np.float32))),
            "noise_floor_db": finite(series.spread(np.array([link.noise_floor_db for link in links], np.float32))),
            "wet_probability": _known(inputs.wet_probability[rows].ravel()[series.cell], has_fade),
            "freezing_level_m": finite(freezing_m),
            "freezing_level_source": pa.DictionaryArray.from_arrays(
                source_codes, inputs.freezing.source_names, safe=False
            ),
            "flags": _flag_words(series, flags, [link.notes for link in links]),
            "interval_s": _intervals_s(inputs, rows, len(flags)),
        }
    )


def _link_columns(links: Sequence[Link]) -> dict[str, pa.Array]:
    return {
        "sensor_id": pa.array([link.channel.sensor_id for link in links], pa.string()),
        "channel": pa.array([link.channel.channel for link in links], pa.string()),
        "method": pa.array([link.method for link in links], pa.string()),
        "best": pa.array([link.best for link in links], pa.bool_()),
    }


def quarters_table(inputs: DayInputs, rain: LinkRain, accepted: Mask) -> pa.Table:
    """Each link's mean rate in the day's 96 quarter hours, so that a year can be read without its samples."""
    series, edges_ms = inputs.series, np.arange(QUARTERS + 1) * QUARTER_MS
    rows = [link.row for link in rain.links]
    firsts = np.cumsum([0, *series.counts[rows]])
    starts = [
        first + np.searchsorted(series.time_ms[series.slices[row]], edges_ms)
        for first, row in zip(firsts, rows, strict=False)
    ]
    edges = np.array(starts, np.intp).reshape(-1, QUARTERS + 1)
    unknown = np.flatnonzero(has(rain.flags, NO_RAIN_RATE))
    known = (np.diff(edges) - np.diff(np.searchsorted(unknown, edges))) * accepted[:, None]
    running_mm_h = np.append(0, np.nan_to_num(rain.rain_mm_h).cumsum(dtype=np.float64))
    mean_mm_h = np.diff(running_mm_h[np.searchsorted(rain.wet, edges)]) / np.where(known > 0, known, np.nan)
    coverage = np.minimum(1, known * series.step_s[rows, None] * 1000 / QUARTER_MS)
    offsets = np.arange(len(rows) + 1) * QUARTERS
    return pa.table(
        {
            **_link_columns(rain.links),
            "rain_mm_h": lists(offsets, numbers(mean_mm_h.astype(np.float32).ravel())),
            "coverage": lists(offsets, coverage.astype(np.float32).ravel()),
        }
    )


def daily_table(inputs: DayInputs, rain: LinkRain) -> pa.Table:
    links = rain.links
    rows = [link.row for link in links]
    counts, step_s = inputs.series.counts[rows], inputs.series.step_s[rows]
    offsets = np.append(0, np.cumsum(counts))

    def link_of(samples: np.ndarray) -> np.ndarray:
        return np.searchsorted(offsets, samples, side="right") - 1

    def total(samples: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(link_of(samples), weights, len(links))

    known = counts - total(np.flatnonzero(has(rain.flags, NO_RAIN_RATE)))
    rated = np.isfinite(rain.rain_mm_h)
    wet, rain_mm_h = rain.wet[rated], rain.rain_mm_h[rated]
    peak_mm_h = np.zeros(len(links))
    np.maximum.at(peak_mm_h, link_of(wet), rain_mm_h)
    known_share, known_or_nan = np.minimum(1, known * step_s / DAY_S), np.where(known > 0, known, np.nan)
    saturated, is_dual = has(rain.flags[wet], Flag.SATURATED), np.array([link.method == "dual" for link in links], bool)

    def depth_mm(rates_mm_h: np.ndarray) -> np.ndarray:
        return total(wet, rates_mm_h) / known_or_nan * known_share * 24

    shifted_mm_h = rain.shifted_mm_h or (rain.rain_mm_h, rain.rain_mm_h)
    lower_mm, higher_mm = (np.where(is_dual, depth_mm(rates[rated]), np.nan) for rates in shifted_mm_h)
    return pa.table(
        {
            **_link_columns(links),
            "step_s": step_s,
            "samples": counts,
            "known_share": known_share,
            "rain_mm": numbers(depth_mm(rain_mm_h)),
            "saturated_mm": numbers(depth_mm(rain_mm_h * saturated)),
            "lower_offset_mm": numbers(lower_mm),
            "higher_offset_mm": numbers(higher_mm),
            "max_rain_mm_h": numbers(np.where(known > 0, peak_mm_h, np.nan)),
            "wet_share": numbers(total(wet[rain_mm_h > 0]) / known_or_nan),
            # Of the whole day, so that a short record which is all storm is not taken for a blocked dish.
            "saturated_share": total(wet, saturated) * step_s / DAY_S,
            "gain_offset_db": numbers([link.gain_offset_db for link in links], pa.float64()),
            "noise_floor_db": numbers([link.noise_floor_db for link in links], pa.float64()),
        }
    )
