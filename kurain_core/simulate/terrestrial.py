"""Terrestrial links under a scenario's rain: where they stand, and what they log."""

from dataclasses import dataclass

import numpy as np

from kurain_core.physics.power_law import tmatrix_law
from kurain_core.physics.spectra import Numbers
from kurain_core.simulate import radiometry, weather
from kurain_core.simulate.chance import stream
from kurain_core.simulate.network import Place, Scenario, masts_of
from kurain_core.simulate.observe import MINUTES, DayWeather, ObservedDay

# Operators give short paths high frequencies: the longest path in km for each band in GHz.
BANDS = ((3.0, 38.0), (6.0, 23.0), (np.inf, 18.0))
DUPLEX_GHZ = 1.0
PATH_FRACTIONS = (np.arange(16) + 0.5) / 16
DRYING_MINUTES = 25.0
TRANSMITTED_STEP_DB = 1.0
RECEIVED_STEP_DB = 0.3
NOISE_DB = 0.08
# Power control makes up for a fade beyond the first figure, by at most the second.
CONTROL_FROM_DB = 3.0
CONTROL_RANGE_DB = 10.0


@dataclass(frozen=True)
class Sublink:
    """One direction of a simulated link."""

    name: str
    frequency_ghz: float
    polarization: str
    transmitted_dbm: float
    received_dbm: float  # in dry weather


@dataclass(frozen=True)
class SimulatedLink:
    """A simulated terrestrial link, with the true values of what a retrieval must estimate or ignore."""

    sensor_id: str
    near: Place
    far: Place
    sublinks: tuple[Sublink, ...]
    power_control: bool
    margin_db: float  # how far the received level can fall before the link drops
    daily_drift_db: float
    soaked_db: float  # of each antenna


def _length_km(near: Place, far: Place) -> float:
    return float(np.hypot(far.east_km - near.east_km, far.north_km - near.north_km))


def _link(scenario: Scenario, index: int) -> SimulatedLink:
    """The link with this number. Every second one has power control, and every third has a horizontal sublink."""
    rng = stream(scenario.seed, "link", index)
    near, far = masts_of(scenario, index)
    band_ghz = next(ghz for longest_km, ghz in BANDS if _length_km(near, far) <= longest_km)
    polarizations = "VH" if index % 3 == 0 else "VV"
    sublinks = tuple(
        Sublink(
            name=f"sub{number + 1}",
            frequency_ghz=band_ghz + number * DUPLEX_GHZ,
            polarization=polarization,
            transmitted_dbm=float(rng.integers(5, 19)),
            received_dbm=rng.uniform(-50, -40),
        )
        for number, polarization in enumerate(polarizations)
    )
    return SimulatedLink(
        sensor_id=f"link{index + 1:03d}",
        near=near,
        far=far,
        sublinks=sublinks,
        power_control=index % 2 == 1,
        margin_db=rng.uniform(35, 45),
        daily_drift_db=rng.uniform(0.1, 0.4),
        soaked_db=rng.uniform(0.6, 1.4),
    )


def links_of(scenario: Scenario) -> list[SimulatedLink]:
    """A scenario's terrestrial links."""
    return [_link(scenario, index) for index in range(scenario.terrestrial)]


def observe_link(day: DayWeather, link: SimulatedLink) -> ObservedDay:
    """What a link logs on a day, with the true rain and fades.

    Each sublink has a received level, which is empty in a blackout, and a transmitted level called `<name>_tsl`.
    """
    rng = day.stream(link.sensor_id)
    near = link.near
    far = link.far
    east_km = near.east_km + PATH_FRACTIONS * (far.east_km - near.east_km)
    north_km = near.north_km + PATH_FRACTIONS * (far.north_km - near.north_km)
    along_mm_h = weather.rain_mm_h(day.storms, MINUTES, east_km, north_km)
    effective_mm_h = day.effective_mm_h(along_mm_h)
    near_db, far_db = (radiometry.wet_antenna_db(along_mm_h[end], link.soaked_db, DRYING_MINUTES) for end in (0, -1))
    wet_antenna_db = day.sampled(near_db + far_db)
    drift_db = link.daily_drift_db * (day.daily_wave(near) + 0.5 * day.wander(f"{link.sensor_id} air", 120))
    control_range_db = CONTROL_RANGE_DB if link.power_control else 0.0

    levels: dict[str, Numbers] = {}
    fades: dict[str, Numbers] = {}
    for sublink in link.sublinks:
        law = tmatrix_law(sublink.frequency_ghz, sublink.polarization, 0)
        specific_db_km = law.k * (effective_mm_h**law.alpha).mean(axis=0)
        fades[sublink.name] = day.sampled(specific_db_km * _length_km(near, far))
        loss_db = fades[sublink.name] + wet_antenna_db + drift_db + rng.normal(0, NOISE_DB, wet_antenna_db.size)
        wanted_db = np.clip(loss_db - CONTROL_FROM_DB, 0, control_range_db)
        boost_db = radiometry.quantise(wanted_db, TRANSMITTED_STEP_DB)
        received_dbm = radiometry.quantise(sublink.received_dbm + boost_db - loss_db, RECEIVED_STEP_DB).round(1)
        levels[sublink.name] = np.where(loss_db - boost_db > link.margin_db, np.nan, received_dbm)
        levels[f"{sublink.name}_tsl"] = sublink.transmitted_dbm + boost_db
    rain_mm_h = day.sampled(along_mm_h.mean(axis=0))
    return ObservedDay(day.time_s, day.logged(link.sensor_id), levels, rain_mm_h, fades, wet_antenna_db)
