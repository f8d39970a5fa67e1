"""From levels to rain, for a block of dishes' retrievals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kurain_core.campaign.settings import RetrievalSettings
from kurain_core.days import DAY_MINUTES
from kurain_core.pipeline.stages.retrieve.chain import Block, Candidates
from kurain_core.pipeline.stages.retrieve.retrieval import RetrievedRain
from kurain_core.pipeline.workspace.laws import LawOf
from kurain_core.quality.flags import NO_FADE, Flag, Flags, has
from kurain_core.retrieval.rain import uncertainty
from kurain_core.retrieval.rain.cells import LEAST_FADE_DB, cell_weight
from kurain_core.retrieval.rain.inversion import PathAssumptions, RainInversion, SlantPath, total_fade_db
from kurain_core.retrieval.rain.lost_lock import bound_lost_lock
from kurain_core.retrieval.rain.transmissivity import METHODS, Fade, linear, standard
from kurain_core.retrieval.series import Floats, Index

# A dry signal this close to its radiometer holds no satellite to lose.
LEAST_CONTRAST_DB = 0.5
# The noise floor is not known more closely than this, so a level as near to it may be on it.
AT_FLOOR_DB = 0.3
# The largest error that Gelbart et al. (2025) found in a measured ΔG.
GAIN_SHIFT_DB = 0.9
METHOD_CODES = {name: code for code, name in enumerate(METHODS)}


class _FadeRange(NamedTuple):
    """Each candidate's fade, with the low and high ends of its range."""

    best_db: Floats
    low_db: Floats
    high_db: Floats


def _sky_rows(block: Block) -> Index:
    return np.array([retrieval.sky_row for retrieval in block.retrievals], np.intp)


def _dry_sky_db(block: Block) -> Floats:
    """[retrieval, minute]: the radiometer's dry level, and NaN for a method that reads none."""
    sky_rows = _sky_rows(block)
    return np.where(sky_rows[:, None] >= 0, block.inputs.baseline_db[sky_rows], np.nan)


def _minute_flags(block: Block, dry_sky_db: Floats) -> Flags:
    """[retrieval, minute]: the reasons for which a minute can have no rain rate."""
    freezing_m = block.freezing.height_m
    contrast_db = block.dry_db - dry_sky_db - block.per_retrieval(lambda each: each.gain_offset_db)[:, None]
    no_satellite = (contrast_db < LEAST_CONTRAST_DB) | block.far_under_usual_level()
    flags = np.isnan(block.dry_db) * Flag.NO_BASELINE.bit
    flags |= no_satellite * Flag.OUTAGE.bit
    flags |= np.isnan(freezing_m) * Flag.NO_FREEZING_LEVEL.bit
    flags |= (freezing_m <= block.altitude_m()) * Flag.ABOVE_FREEZING_LEVEL.bit
    return flags


def _clear_dry_saturation(block: Block) -> None:
    """Clear the saturated flag in dry minutes: a level that rests at the day's lowest is saturated only in rain."""
    resting = np.flatnonzero(has(block.flags, Flag.SATURATED))
    is_wet = block.wet.take(block.series.cell_of(resting))
    block.flags[resting[~is_wet]] &= ~Flag.SATURATED.bit


def _levels_db(block: Block, settings: RetrievalSettings) -> Floats:
    """Each sample's level, with a bound wherever a receiver of SNR lost its lock in a storm."""
    series = block.series
    is_snr = np.array([retrieval.method == "snr" for retrieval in block.retrievals], bool)
    if not (settings.bound_lost_lock and is_snr.any()):
        return series.level_db
    lost = has(block.flags, Flag.LOST_LOCK) | (np.isnan(series.level_db) & series.spread(is_snr))
    lost &= ~has(block.flags, NO_FADE & ~Flag.OUTAGE)
    bounded, bound_db = bound_lost_lock(series, lost, block.wet_samples(), block.dry_db, block.fades_beyond())
    return block.levels_with_bounds(bounded, bound_db, cleared=Flag.OUTAGE, reason=Flag.LOST_LOCK)


def _candidates(block: Block) -> Candidates:
    """The samples that may be wet. The least probability for that is another on a channel with a radiometer."""
    has_radiometer = np.isin(block.rows, list(block.inputs.radiometer_of))
    least = np.where(has_radiometer, uncertainty.POSSIBLY_WET_UNDER_RADIOMETER, uncertainty.POSSIBLY_WET)
    possibly_wet = block.inputs.wet_probability[block.rows] >= least.astype(np.float32)[:, None]
    return block.candidates(possibly_wet, surely_wet=Flag.SATURATED)


def _find_fades(block: Block, settings: RetrievalSettings) -> tuple[Candidates, Fade]:
    """Flag the block's samples, and return those that may be wet with the levels from which their fades follow."""
    dry_sky_db = _dry_sky_db(block)
    block.flag_minutes(_minute_flags(block, dry_sky_db))
    _clear_dry_saturation(block)
    level_db = _levels_db(block, settings)
    candidates = _candidates(block)
    retrieval_of = candidates.retrieval_of
    time_ms = block.series.time_ms[candidates.sample]
    fade = Fade(
        level_db[candidates.sample],
        block.dry_db.ravel()[candidates.cell],
        block.inputs.series.level_at(_sky_rows(block)[retrieval_of], time_ms, block.inputs.usable),
        dry_sky_db.ravel()[candidates.cell],
        block.per_retrieval(lambda each: each.gain_offset_db)[retrieval_of],
        np.full(len(time_ms), settings.snr_sky_noise_share, np.float32),
        linear(-block.per_retrieval(lambda each: each.noise_floor_db))[retrieval_of],
    )
    return candidates, fade


def _choose_methods(block: Block, candidates: Candidates, fade: Fade) -> Index:
    """The code of each candidate's method. One that lacks its radiometer gets the standard method, and a flag."""
    codes = np.array([METHOD_CODES[retrieval.method] for retrieval in block.retrievals], np.intp)
    method_of = codes[candidates.retrieval_of]
    no_radiometer = (method_of == METHOD_CODES["dual"]) & np.isnan(fade.sky_db + fade.dry_sky_db)
    method_of[no_radiometer] = METHOD_CODES["standard"]
    block.flags[candidates.sample[no_radiometer & candidates.wet]] |= Flag.NO_RADIOMETER.bit
    return method_of


def _fade_range(block: Block, candidates: Candidates, fade: Fade, method_of: Index, least: float) -> _FadeRange:
    """Each candidate's fade by its method. `least` is the least transmissivity that is believed."""
    floor_range_db = np.array([retrieval.floor_range_db for retrieval in block.retrievals], np.float32)
    floor_range = linear(-floor_range_db.reshape(-1, 2).T)
    gain_error_db = block.per_retrieval(lambda each: each.gain_offset_error_db)
    fades_db = np.empty((len(_FadeRange._fields), len(method_of)), np.float32)
    for method, code in METHOD_CODES.items():
        chosen = np.flatnonzero(method_of == code)
        if len(chosen):
            retrieval_of = candidates.retrieval_of[chosen]
            fades_db[:, chosen] = uncertainty.fade_and_range_db(
                fade.where(chosen), method, floor_range[:, retrieval_of], gain_error_db[retrieval_of], least
            )
    fades = _FadeRange(*fades_db)
    dry = ~candidates.wet
    fades.best_db[dry] = 0
    fades.low_db[dry] = 0
    return fades


def _mark_saturated(block: Block, candidates: Candidates, fade: Fade, fades: _FadeRange, least: float) -> None:
    """Flag the fades that reach the deepest believed or the noise floor, and raise their high ends. In place."""
    sample = candidates.sample
    deepest_db = total_fade_db(np.zeros(1, np.float32), least)
    at_floor = candidates.wet & (standard(fade) <= fade.floor_share * linear(np.array(AT_FLOOR_DB, np.float32)))
    block.flags[sample[(fades.best_db >= deepest_db) | at_floor]] |= Flag.SATURATED.bit
    saturated = has(block.flags[sample], Flag.SATURATED)
    fades.high_db[saturated] = np.maximum(fades.high_db, uncertainty.SATURATED_FACTOR * fades.best_db)[saturated]


def _path(block: Block, candidates: Candidates, law: LawOf) -> SlantPath:
    """Each candidate's path, up to the freezing level of its minute."""
    channels = [retrieval.channel for retrieval in block.retrievals]
    figures = [(channel.altitude_m, np.sin(np.radians(channel.look_deg[0])), *law(channel)) for channel in channels]
    dish_m, sine, k, alpha = np.array(figures, np.float32).reshape(-1, 4).T[:, candidates.retrieval_of]
    freezing_m = block.freezing.height_m.take(candidates.cell)
    return SlantPath(dish_m, np.where(freezing_m > dish_m, freezing_m, np.nan), sine, k, alpha)


def _assumptions(settings: RetrievalSettings) -> PathAssumptions:
    follows_rain = settings.wet_antenna == "rain_dependent"
    return PathAssumptions(
        settings.wet_antenna_max_db if follows_rain else settings.wet_antenna_db,
        settings.melting_layer_m,
        follows_rain,
        settings.melting_layer == "two_layers",
        settings.fall_speed_aloft,
    )


def _cell_weight(block: Block, candidates: Candidates, fade_db: Floats) -> Floats:
    """For each candidate, how far its rain is taken to fall from a rain cell, by the course of the minutes' fades."""
    series = block.series
    counts = series.per_minute.copy()
    np.subtract.at(counts, series.cell_of(np.flatnonzero(has(block.flags, NO_FADE))), 1)
    total_db = np.bincount(candidates.cell, fade_db, len(counts)).reshape(-1, DAY_MINUTES)
    faded = np.unique(candidates.retrieval_of[fade_db >= LEAST_FADE_DB])
    weight = np.zeros(total_db.shape, np.float32)
    with np.errstate(invalid="ignore"):
        weight[faded] = cell_weight(total_db[faded] / counts.reshape(total_db.shape)[faded])
    return weight.take(candidates.cell)


def _height_error(block: Block, candidates: Candidates, path: SlantPath, melting_layer_m: float) -> Floats:
    """The standard deviation of the log rain rate that the freezing level's source brings."""
    names = block.inputs.freezing.source_names.to_pylist()
    errors_m = [uncertainty.MEAN_FREEZING_LEVEL_M.get(name, uncertainty.FREEZING_LEVEL_M) for name in names]
    # The source -1, which is none, takes the last.
    error_m = np.array([*errors_m, np.nan], np.float32)[block.freezing.source.take(candidates.cell)]
    height_m = path.freezing_level_m - path.dish_m + melting_layer_m
    return np.minimum(error_m / height_m / path.alpha, 1)


def _shifted_mm_h(
    rain_mm_h: Floats, dual: Index, fade: Fade, path: SlantPath, settings: RetrievalSettings
) -> tuple[Floats, Floats]:
    """The rain had ΔG been lower, and higher, by `GAIN_SHIFT_DB`. Only that of the candidates `dual` differs."""
    dual_fade = fade.where(dual)
    inversion = RainInversion(path.where(dual), _assumptions(settings))

    def shifted_by(shift_db: float) -> Floats:
        shifted = replace(dual_fade, gain_offset_db=dual_fade.gain_offset_db + np.float32(shift_db))
        transmissivity = np.nan_to_num(METHODS["dual"](shifted))
        rates_mm_h = rain_mm_h.copy()
        rates_mm_h[dual] = inversion.rain(total_fade_db(transmissivity, settings.min_transmissivity)).rain_mm_h
        return rates_mm_h

    return shifted_by(-GAIN_SHIFT_DB), shifted_by(GAIN_SHIFT_DB)


def dish_rain(block: Block, settings: RetrievalSettings, law: LawOf) -> RetrievedRain:
    """The rain of a block of dishes' retrievals, with its range."""
    candidates, fade = _find_fades(block, settings)
    method_of = _choose_methods(block, candidates, fade)
    fades = _fade_range(block, candidates, fade, method_of, settings.min_transmissivity)
    _mark_saturated(block, candidates, fade, fades, settings.min_transmissivity)

    path = _path(block, candidates, law)
    if settings.rain_cells:
        path = replace(path, cell_weight=_cell_weight(block, candidates, fades.best_db))
    inversion = RainInversion(path, _assumptions(settings))
    rain = inversion.rain(fades.best_db)
    # The low end is that of uniform rain: the path's mean is no higher for the rain's being in a cell.
    low = inversion.rain(fades.low_db, cells=False)
    high = inversion.rain(fades.high_db)
    height_error = _height_error(block, candidates, path, settings.melting_layer_m)
    dual = np.flatnonzero((method_of == METHOD_CODES["dual"]) & candidates.wet)
    return RetrievedRain(
        retrievals=block.retrievals,
        series=block.series.without_levels(),
        flags=block.flags,
        candidates=candidates.sample,
        rain_mm_h=rain.rain_mm_h,
        rain_low_mm_h=uncertainty.rain_bound_mm_h(rain.rain_mm_h, low.rain_mm_h, height_error, -1),
        rain_high_mm_h=uncertainty.rain_bound_mm_h(rain.rain_mm_h, high.rain_mm_h, height_error, 1),
        attenuation_db=rain.attenuation_db,
        wet_antenna_db=rain.wet_antenna_db,
        shifted_mm_h=_shifted_mm_h(rain.rain_mm_h, dual, fade, path, settings),
        freezing=block.freezing,
    )
