"""From levels to rain, for a block of terrestrial links' retrievals."""

from collections.abc import Sequence

import numpy as np

from kurain_core.campaign.terrestrial_settings import TerrestrialSettings
from kurain_core.days import DAY_MINUTES
from kurain_core.pipeline.stages.retrieve.chain import Block, Candidates
from kurain_core.pipeline.stages.retrieve.retrieval import Retrieval, RetrievedRain
from kurain_core.pipeline.workspace.laws import LawOf
from kurain_core.quality.flags import NO_FADE, Flag, Flags, has
from kurain_core.retrieval.rain import uncertainty
from kurain_core.retrieval.rain.inversion import Rain
from kurain_core.retrieval.series import Floats, joined
from kurain_core.retrieval.terrestrial.blackouts import bound_blackouts
from kurain_core.retrieval.terrestrial.levels import Levels
from kurain_core.retrieval.terrestrial.masts import Masts
from kurain_core.retrieval.terrestrial.methods import ANTENNAS
from kurain_core.retrieval.terrestrial.min_max import corrected_fades, interval_mean
from kurain_core.retrieval.terrestrial.path_rain import TerrestrialPaths, rain_on_path

# The ends of a fade's range: the receiver's steps and the baseline, and a share of the wet antennas' loss.
FADE_RANGE_DB = 1.2
ANTENNA_RANGE = 0.7
# The standard deviation of the log rain rate that uneven rain and each link's own k add. It and the range in dB were
# set against radar, on the days that chose the LSTM's design.
PATH_LOG_ERROR = 0.25
# Snow melts over this distance below the freezing level, and fades a link several times more than its water would.
MELTING_LAYER_M = 400.0


def paths_of(retrievals: Sequence[Retrieval], masts: Masts, law: LawOf) -> TerrestrialPaths:
    """The path and the k-R law of each retrieval. `masts` are those of the same retrievals."""
    k, alpha = np.array([law(retrieval.channel) for retrieval in retrievals]).T
    return TerrestrialPaths(masts.length_km, k, alpha, masts.frequency_ghz)


def _minute_flags(block: Block, probability: Floats) -> Flags:
    """[retrieval, minute]: the reasons for which a minute can have no rain rate.

    Dry snow hardly fades a link, so above the freezing level even a still one is unknown.
    """
    below_freezing_m = block.freezing.height_m - block.altitude_m()
    melting = block.wet & (below_freezing_m > 0) & (below_freezing_m < MELTING_LAYER_M)
    flags = (below_freezing_m <= 0) * Flag.ABOVE_FREEZING_LEVEL.bit
    flags[melting] |= Flag.NEAR_FREEZING_LEVEL.bit
    # A link that has been blacked out since before midnight has no level of the day to judge.
    blacked_out = np.isnan(probability).all(axis=1) & np.isfinite(block.fades_beyond().fade_db[0])
    flags[np.isnan(block.dry_db) | (np.isnan(probability) & ~blacked_out[:, None])] |= Flag.NO_BASELINE.bit
    flags[block.far_under_usual_level()] |= Flag.LOST_SIGNAL.bit
    return flags


def _levels_db(block: Block, levels: Sequence[Levels]) -> Floats:
    """Each sample's level, with a bound wherever the link blacked out in a storm."""
    no_reading = Flag.OUTAGE | Flag.OUT_OF_RANGE
    lost = ~np.isfinite(block.series.level_db) & ~has(block.flags, NO_FADE & ~no_reading)
    received_dbm = joined([each.received_dbm for each in levels], np.float32)
    bounded, bound_db = bound_blackouts(
        block.series, lost, block.wet_samples(), block.dry_db, received_dbm, block.fades_beyond()
    )
    return block.levels_with_bounds(bounded, bound_db, cleared=no_reading, reason=Flag.BLACKOUT)


def _fades_db(block: Block, candidates: Candidates, levels: Sequence[Levels], level_db: Floats) -> Sequence[Floats]:
    """Each candidate's greatest and least fade; or its one fade, if no channel of the block is read by its extremes."""
    sample = candidates.sample
    dry_db = block.dry_db.ravel()[candidates.cell]
    level_db = level_db[sample]
    if not any(each.extremes_db for each in levels):
        fade_db, _ = corrected_fades(dry_db, level_db, level_db, candidates.wet)
        return [fade_db]
    # The extremes of an instant, a mean or a bound are the level itself.
    extremes_db = [each.extremes_db or (each.level_db, each.level_db) for each in levels]
    is_bound = has(block.flags[sample], Flag.BLACKOUT)
    least_db = np.where(is_bound, level_db, joined([least for least, _ in extremes_db], np.float32)[sample])
    greatest_db = np.where(is_bound, level_db, joined([greatest for _, greatest in extremes_db], np.float32)[sample])
    return corrected_fades(dry_db, least_db, greatest_db, candidates.wet)


def _at_candidates(block: Block, candidates: Candidates, grid: Floats) -> Floats:
    """Each candidate's value in a [terrestrial channel, minute] grid."""
    link_rows = block.inputs.terrestrial.index_of(block.rows)
    return grid[link_rows[candidates.retrieval_of], candidates.cell % DAY_MINUTES]


def _known_loss_db(block: Block, candidates: Candidates, settings: TerrestrialSettings) -> Floats | np.float32:
    """The wet antennas' loss that comes off the fade beforehand: none by a model in which it follows the rain rate."""
    antenna_db = block.inputs.terrestrial.antenna_db
    if antenna_db is not None:
        return _at_candidates(block, candidates, antenna_db)
    return np.float32(0 if ANTENNAS[settings.wet_antenna] else settings.wet_antenna_db)


def _wet_path_scale(block: Block, candidates: Candidates, masts: Masts, alpha: Floats) -> Floats | np.float32:
    """What to multiply the rain rate by, where images show that only part of the path is wet."""
    wet_paths = block.inputs.terrestrial.wet_paths
    if wet_paths is None:
        return np.float32(1)
    retrieval_of = candidates.retrieval_of
    whole_over_wet = masts.length_km[retrieval_of] / _at_candidates(block, candidates, wet_paths.path_km)
    factor = _at_candidates(block, candidates, wet_paths.factor)
    return (whole_over_wet ** (1 / alpha[retrieval_of]) * factor).astype(np.float32)


def _find_fades(block: Block) -> tuple[Candidates, Sequence[Floats]]:
    """Flag the block's samples, and return those that may be wet with their `_fades_db`."""
    levels = [block.inputs.terrestrial.levels[row] for row in block.rows]
    probability = block.inputs.wet_probability[block.rows]
    block.flag_minutes(_minute_flags(block, probability))
    block.flags[:] &= ~Flag.SATURATED.bit  # A link's receiver has no floor to rest on: it blacks out.
    level_db = _levels_db(block, levels)
    candidates = block.candidates(probability >= uncertainty.POSSIBLY_WET, surely_wet=Flag.BLACKOUT)
    return candidates, _fades_db(block, candidates, levels, level_db)


def terrestrial_rain(block: Block, settings: TerrestrialSettings, law: LawOf) -> RetrievedRain:
    """The rain of a block of terrestrial links' retrievals, with its range."""
    candidates, fades_db = _find_fades(block)
    links = block.inputs.terrestrial
    masts = links.masts.take(links.index_of(block.rows))
    paths = paths_of(block.retrievals, masts, law)
    antenna = ANTENNAS[settings.wet_antenna]
    known_loss_db = _known_loss_db(block, candidates, settings)
    scale = _wet_path_scale(block, candidates, masts, paths.alpha)

    def rain_of(fade_db: Floats) -> Rain:
        loss_db = np.minimum(np.maximum(fade_db, 0), known_loss_db)
        rain = rain_on_path(fade_db - loss_db, candidates.retrieval_of, paths, antenna)
        return Rain(rain.rain_mm_h * scale, rain.attenuation_db, rain.wet_antenna_db + loss_db)

    def rain_with(shift_db: Floats | float) -> Rain:
        """The rain had every fade been deeper by `shift_db`. Those of two extremes are weighted into a mean."""
        rains = [rain_of(fade_db + shift_db) for fade_db in fades_db]
        return rains[0] if len(rains) == 1 else Rain(*map(interval_mean, *rains))

    rain = rain_with(0)
    error_db = np.hypot(np.float32(FADE_RANGE_DB), ANTENNA_RANGE * rain.wet_antenna_db)
    path_error = np.full_like(error_db, PATH_LOG_ERROR)
    low_mm_h = uncertainty.rain_bound_mm_h(rain.rain_mm_h, rain_with(-error_db).rain_mm_h, path_error, -1)
    high_mm_h = uncertainty.rain_bound_mm_h(rain.rain_mm_h, rain_with(error_db).rain_mm_h, path_error, 1)
    high_mm_h[has(block.flags[candidates.sample], Flag.BLACKOUT)] *= uncertainty.SATURATED_FACTOR
    return RetrievedRain(
        retrievals=block.retrievals,
        series=block.series,
        flags=block.flags,
        candidates=candidates.sample,
        rain_mm_h=rain.rain_mm_h,
        rain_low_mm_h=low_mm_h,
        rain_high_mm_h=high_mm_h,
        attenuation_db=rain.attenuation_db,
        wet_antenna_db=rain.wet_antenna_db,
    )
