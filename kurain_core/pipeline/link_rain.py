"""The retrieval chain for a block of links. Only wet samples go through it: most of any day is dry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kurain_core.campaign.settings import Settings
from kurain_core.days import DAY_MINUTES
from kurain_core.physics.geometry import slant_path_km
from kurain_core.physics.power_law import LAWS
from kurain_core.pipeline.links import DayInputs, Link
from kurain_core.quality.flags import NO_FADE, Flag, Flags, has
from kurain_core.retrieval.lost_lock import bound_lost_lock
from kurain_core.retrieval.rain import rain_rate_mm_h, split_attenuation
from kurain_core.retrieval.series import Floats, Index, Series
from kurain_core.retrieval.transmissivity import METHODS, Fade, standard

# A dry signal this close to its radiometer holds no satellite to lose.
LEAST_CONTRAST_DB = 0.5


@dataclass(frozen=True)
class LinkRain:
    links: Sequence[Link]
    flags: Flags
    """For every sample of every link."""
    wet: Index
    """The samples that the arrays below describe. Any other is dry, unless its flags make it unknown."""
    rain_mm_h: Floats
    attenuation_db: Floats
    wet_antenna_db: Floats


def _column(values: Sequence[float]) -> Floats:
    return np.array(values, np.float32)


def _minute_flags(links: Sequence[Link], dry_db: Floats, dry_sky_db: Floats, freezing_m: Floats) -> Flags:
    altitude_m = _column([link.channel.altitude_m for link in links])[:, None]
    contrast_db = dry_db - dry_sky_db - _column([link.gain_offset_db for link in links])[:, None]
    flags = np.isnan(dry_db) * Flag.NO_BASELINE.bit
    flags |= (contrast_db < LEAST_CONTRAST_DB) * Flag.OUTAGE.bit
    flags |= np.isnan(freezing_m) * Flag.NO_FREEZING_LEVEL.bit
    flags |= (freezing_m <= altitude_m) * Flag.ABOVE_FREEZING_LEVEL.bit
    return flags


def _wet_samples(series: Series, flags: Flags, wet_minutes: np.ndarray, dry_db: Floats) -> tuple[Index, Floats]:
    """The samples in rain and their levels. Lock lost in a storm becomes a lower bound, and its flags say so."""
    usable = ~has(flags, NO_FADE)
    wet, level_db = wet_minutes.ravel()[series.cell] & usable, series.level_db
    lost = has(flags, Flag.LOST_LOCK) & ~has(flags, NO_FADE & ~Flag.OUTAGE)
    bounded, bound_db = bound_lost_lock(series, lost, wet, dry_db)
    if len(bounded):
        level_db = level_db.copy()
        level_db[bounded] = bound_db
        flags[bounded] = flags[bounded] & ~Flag.OUTAGE.bit | Flag.SATURATED.bit
    sample = np.flatnonzero(wet | (has(flags, Flag.SATURATED) & ~has(flags, NO_FADE)))
    return sample, level_db[sample]


def retrieve_links(day: DayInputs, links: Sequence[Link], settings: Settings) -> LinkRain:
    rows, sky_rows, constants = (
        [link.row for link in links],
        np.array([link.sky_row for link in links]),
        settings.retrieval,
    )
    series, flags = day.series.take(rows), day.series.pick(rows, day.sample_flags)
    dry_db, dry_sky_db = day.baseline_db[rows], np.where(sky_rows[:, None] >= 0, day.baseline_db[sky_rows], np.nan)
    freezing_m, _ = day.freezing.by_minute([link.channel.sensor_id for link in links])
    if (minute_flags := _minute_flags(links, dry_db, dry_sky_db, freezing_m)).any():
        flags |= minute_flags.ravel()[series.cell]

    wet_minutes = day.wet_probability[rows] >= np.float32(settings.wet_dry.threshold)
    wet, level_db = _wet_samples(series, flags, wet_minutes, dry_db)
    cell = series.cell[wet]
    link_of = cell // DAY_MINUTES
    fade = Fade(
        level_db,
        dry_db.ravel()[cell],
        day.series.level_at(sky_rows[link_of], series.time_ms[wet], day.usable),
        dry_sky_db.ravel()[cell],
        _column([link.gain_offset_db for link in links])[link_of],
        np.full(len(wet), constants.snr_sky_noise_share, np.float32),
    )
    transmissivity = np.empty(len(wet), np.float32)
    for name, method in METHODS.items():
        own = np.array([link.method == name for link in links])[link_of]
        transmissivity[own] = method(fade.where(own))
    # Without its radiometer a sample still gives the standard method's lower figure.
    blind = np.isnan(transmissivity)
    transmissivity[blind] = standard(fade.where(blind))
    flags[wet[blind]] |= Flag.NO_RADIOMETER.bit

    attenuation = split_attenuation(transmissivity, constants.min_transmissivity, constants.wet_antenna_db)
    flags[wet[attenuation.saturated]] |= Flag.SATURATED.bit
    channels, law = [link.channel for link in links], LAWS[constants.k_r_law]
    altitude_m, elevation_deg, k, alpha = np.array(
        [
            (each.altitude_m, each.look_deg[0], *law(each.frequency_ghz, each.polarization, each.look_deg[0]))
            for each in channels
        ],
        np.float32,
    )[link_of].T
    path_km = slant_path_km(freezing_m.ravel()[cell], altitude_m, elevation_deg, constants.melting_layer_m)
    rain_mm_h = rain_rate_mm_h(attenuation.rain_db, path_km.astype(np.float32), k, alpha)
    return LinkRain(links, flags, wet, rain_mm_h, attenuation.rain_db, attenuation.wet_antenna_db)
