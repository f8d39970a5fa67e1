"""One day as each instrument logs it, beside the truth."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from kurain_core.days import DAY_MINUTES, DAY_S, EPOCH
from kurain_core.physics.geometry import slant_path_km
from kurain_core.physics.power_law import tmatrix_law
from kurain_core.physics.spectra import Numbers
from kurain_core.physics.sun import sun_separation_deg
from kurain_core.simulate import radiometry, weather
from kurain_core.simulate.chance import stream, wander
from kurain_core.simulate.network import Place, Scenario, Sensor, SimulatedChannel
from kurain_core.simulate.radiometry import antenna_temperature_k, ratio
from kurain_core.simulate.receivers import Receiver

SIDEREAL_DAY_S = 86_164.1
MINUTES_PER_DEGREE = 4  # of solar time, for each degree of longitude
WARMEST_HOUR = 14
# Overhangs the day, so that a dish wetted yesterday is still drying and tomorrow's clouds already gather.
MINUTES = np.arange(-120.0, DAY_MINUTES + 30)
PATH_FRACTIONS = (np.arange(8) + 0.5) / 8
"""The points along a slant path at which rain is sampled."""
GAS_ZENITH_DB = 0.08
DRYING_MINUTES = 12.0
LOCK_LIMIT_DB = -2.5
LOST_LOCK_DB = -10.0
RESOLUTION_DB = {"power": 0.01, "snr": 0.1}
NOISE_DB = {"power": 0.012, "snr": 0.07}
TURNED_LOSS_DB = 40.0
OUTAGES_PER_DAY = 0.08
DROPPED_SHARE = 0.001
DROP_SIZE_ERROR = 0.2
FREEZING_ERROR_M = 250.0
GAUGE_INTERVAL_MINUTES = 5
TIP_MM = 0.2


@dataclass(frozen=True)
class ObservedDay:
    """One sensor's day: its levels, and the truth behind them.

    Every array covers every stamp. `logged` says which stamps reach the dump.
    """

    time_s: NDArray[np.int64]
    logged: NDArray[np.bool_]
    level_db: dict[str, Numbers]
    rain_mm_h: Numbers
    attenuation_db: dict[str, Numbers]  # of the signal channels, due to rain alone
    wet_antenna_db: Numbers


class DayWeather:
    """The weather of one day, which every instrument of the scenario then observes."""

    def __init__(self, scenario: Scenario, day: date) -> None:
        self.scenario = scenario
        self.day = day
        self.midnight_s = (day - EPOCH).days * DAY_S
        climate = weather.CLIMATES[scenario.climate]
        self._drawn_day = scenario.drawn_day(day)
        minutes = [(moment.timestamp() - self.midnight_s) / 60 for moment in scenario.cloudbursts]
        cloudbursts = [weather.cloudburst(climate, minute) for minute in minutes]
        self.storms = cloudbursts or weather.storms_around(scenario.seed, climate, self._drawn_day)
        self.freezing_level_m = weather.freezing_level_m(scenario.seed, climate, self._drawn_day, MINUTES)
        self.stated_freezing_level_m = self.freezing_level_m + self._error("forecast", 720, FREEZING_ERROR_M)
        first_s = self.midnight_s + -self.midnight_s % scenario.step_s
        self.time_s = np.arange(first_s, self.midnight_s + DAY_S, scenario.step_s)
        self._minute = (self.time_s - self.midnight_s) / 60

    def gauge_mm(self, gauge_id: str, place: Place) -> Numbers:
        """What a tipping bucket counts in each interval of the day."""
        minute = np.linspace(0.5, DAY_MINUTES - 0.5, DAY_MINUTES)
        rain = weather.rain_mm_h(self.storms, minute, np.array([place.east_km]), np.array([place.north_km]))[0]
        # A random first filling stands for yesterday's remainder, and keeps the totals unbiased.
        filled_mm = self.stream(gauge_id).uniform(0, TIP_MM) + np.cumsum(rain / 60)
        tips = np.floor(filled_mm[GAUGE_INTERVAL_MINUTES - 1 :: GAUGE_INTERVAL_MINUTES] / TIP_MM)
        return np.round(np.diff(tips, prepend=0) * TIP_MM, 1)

    def observe(self, sensor: Sensor) -> ObservedDay:
        """What a dish logs on this day, with the true rain and fades."""
        rng = self.stream(sensor.sensor_id)
        path_km = slant_path_km(self.freezing_level_m, sensor.altitude_m, sensor.elevation_deg)
        along_mm_h = self._rain_along(sensor)
        rain_mm_h = self.sampled(along_mm_h.mean(axis=0))
        wet_antenna_db = self.sampled(radiometry.wet_antenna_db(along_mm_h[0], sensor.soaked_db, DRYING_MINUTES))
        cloud_db = self._cloud_db(sensor, along_mm_h.mean(axis=0))
        gas_db = GAS_ZENITH_DB / np.sin(np.radians(sensor.elevation_deg))
        clear_k = antenna_temperature_k(gas_db)
        sun_k = self._sun_k(sensor)
        carrier_swing_db = self._carrier_swing_db(sensor, cloud_db, rng)
        drift_db = self._gain_drift_db(sensor)

        effective_mm_h = self.effective_mm_h(along_mm_h)

        def fade_db(channel: SimulatedChannel) -> Numbers:
            law = tmatrix_law(channel.frequency_ghz, channel.polarization, round(sensor.elevation_deg))
            return self.sampled(law.k * (effective_mm_h**law.alpha).mean(axis=0) * path_km)  # Gelbart et al., eq. 14

        fades = {channel.polarization: fade_db(channel) for channel in sensor.channels if channel.role == "signal"}
        receiver = sensor.receiver
        by_band = self.scenario.sky_by_band or receiver.sky_by_band
        carriers_k: dict[str, Numbers] = {}
        levels = {}
        for channel in sensor.channels:
            is_signal = channel.role == "signal"
            rain_db = fade_db(channel) if by_band and not is_signal else fades[channel.polarization]
            loss_db = gas_db + cloud_db + rain_db + wet_antenna_db
            noise_k = antenna_temperature_k(loss_db) + sun_k * ratio(-loss_db) + channel.receiver_k
            # A signal channel comes before its radiometer, which gets what leaks of it.
            if is_signal:
                carrier_db = channel.carrier_db + carrier_swing_db + gas_db - loss_db
                carrier_k = (clear_k + channel.receiver_k) * ratio(carrier_db)
                carriers_k[channel.polarization] = carrier_k
                channel_drift_db = drift_db
            else:
                carrier_k = carriers_k[channel.polarization] * receiver.leak
                apart_db = receiver.swing_apart_db * self.daily_wave(sensor.place, lag_hours=3)
                channel_drift_db = drift_db + apart_db
            levels[channel.name] = _logged_level_db(channel, receiver, carrier_k, noise_k, channel_drift_db, rng)
        attenuation = {
            channel.name: fades[channel.polarization] for channel in sensor.channels if channel.role == "signal"
        }
        return ObservedDay(self.time_s, self.logged(sensor.sensor_id), levels, rain_mm_h, attenuation, wet_antenna_db)

    def effective_mm_h(self, rain_mm_h: Numbers) -> Numbers:
        """The rate that, by the k-R law, gives this rain's true fade. It differs where drop sizes have errors."""
        return rain_mm_h * np.exp(self._error("drop sizes", 120, DROP_SIZE_ERROR))

    def _error(self, name: str, scale_minutes: int, deviation: float) -> Numbers:
        """A slowly changing error at each of MINUTES, or zeros in a scenario without errors."""
        if not self.scenario.errors:
            return np.zeros(MINUTES.size)
        return deviation * wander(self.scenario.seed, name, self._drawn_day, MINUTES, scale_minutes)

    def stream(self, name: str) -> np.random.Generator:
        """This day's random generator for one purpose."""
        return stream(self.scenario.seed, name, self._drawn_day.toordinal())

    def wander(self, name: str, scale_minutes: int) -> Numbers:
        """Continuous noise of about unit size, at each stamp."""
        return wander(self.scenario.seed, name, self._drawn_day, self._minute, scale_minutes)

    def sampled(self, each_minute: Numbers) -> Numbers:
        """Values at each of MINUTES, interpolated to the day's stamps."""
        return np.interp(self._minute, MINUTES, each_minute)

    def _rain_along(self, sensor: Sensor) -> Numbers:
        """Rain under points of the slant path, the first of them next to the dish."""
        top_km = weather.CLIMATES[self.scenario.climate].freezing_level_m / 1000
        reach_km = PATH_FRACTIONS * top_km / np.tan(np.radians(sensor.elevation_deg))
        azimuth = np.radians(sensor.azimuth_deg)
        east_km = sensor.place.east_km + reach_km * np.sin(azimuth)
        return weather.rain_mm_h(self.storms, MINUTES, east_km, sensor.place.north_km + reach_km * np.cos(azimuth))

    def _cloud_db(self, sensor: Sensor, rain_mm_h: Numbers) -> Numbers:
        """The loss in passing clouds, and in the thicker ones that come with rain."""
        cover = np.clip(self.wander("cloud cover", 240), 0, 2)
        puffs = np.clip(self.wander(f"{sensor.sensor_id} clouds", 10), 0, 3)
        rainy = np.convolve(np.minimum(rain_mm_h, 1), np.hanning(41) / 20, "same")
        return cover * (0.02 + 0.04 * puffs) + 0.04 * self.sampled(rainy)

    def _sun_k(self, sensor: Sensor) -> Numbers:
        """The noise that the sun adds to a dish at each stamp, before the atmosphere dims it."""
        place = sensor.place
        time_s = self.midnight_s + MINUTES * 60
        apart_deg = sun_separation_deg(
            time_s, place.latitude, place.longitude, sensor.elevation_deg, sensor.azimuth_deg
        )
        return radiometry.sun_temperature_k(self.sampled(apart_deg))

    def _carrier_swing_db(self, sensor: Sensor, cloud_db: Numbers, rng: np.random.Generator) -> Numbers:
        """What moves the carrier and not the noise: the satellite's wobble and power, the aim, and scintillation."""
        orbit_db = sensor.orbit_db * np.sin(2 * np.pi * self.time_s / SIDEREAL_DAY_S + sensor.orbit_phase_rad)
        scintillation_db = (0.02 + 0.15 * cloud_db) * rng.standard_normal(self.time_s.size)
        return orbit_db - self._power_drop_db(sensor) - self._misaim_db(sensor) + scintillation_db

    def _misaim_db(self, sensor: Sensor) -> Numbers:
        """How much of the carrier a dish misses once the wind has turned it."""
        moment = dict(self.scenario.turned).get(sensor.sensor_id)
        turned_s = moment.timestamp() if moment else np.inf
        return np.where(self.time_s >= turned_s, TURNED_LOSS_DB, 0.0)

    def _power_drop_db(self, sensor: Sensor) -> Numbers:
        """How much less the satellite sends. On about two days in three it does so for hours, whatever the weather."""
        drop_db = np.zeros(self.time_s.size)
        if not sensor.receiver.power_drop_db:
            return drop_db
        # Yesterday's drop may last into this day.
        for shift in (-1, 0):
            rng = stream(self.scenario.seed, f"{sensor.sensor_id} power", self._drawn_day.toordinal() + shift)
            start_minute = (shift + rng.random()) * DAY_MINUTES
            end_minute = start_minute + rng.uniform(120, 480)
            if rng.random() < 2 / 3:
                drop_db[(self._minute >= start_minute) & (self._minute < end_minute)] = sensor.receiver.power_drop_db
        return drop_db

    def daily_wave(self, place: Place, lag_hours: float = 0) -> Numbers:
        """The day's warmth at each stamp, from -1 to 1. It peaks in the early afternoon, or `lag_hours` later."""
        solar_minute = self._minute + MINUTES_PER_DEGREE * place.longitude
        return np.cos(2 * np.pi * (solar_minute - (WARMEST_HOUR + lag_hours) * 60) / DAY_MINUTES)

    def _gain_drift_db(self, sensor: Sensor) -> Numbers:
        """The change of gain on all of a dish's channels. An LNB loses gain as it warms."""
        warmth = self.daily_wave(sensor.place) + 0.15 * self.wander(f"{sensor.sensor_id} gain", 180)
        return -(sensor.receiver.swing_db or sensor.daily_drift_db) * warmth

    def logged(self, sensor_id: str) -> NDArray[np.bool_]:
        """Which stamps of a sensor reach the dump. The rest are lost in outages, or one by one."""
        rng = self.stream(f"{sensor_id} gaps")
        logged = np.ones(self.time_s.size, bool)
        for _ in range(rng.poisson(OUTAGES_PER_DAY)):
            middle_minute = rng.uniform(0, DAY_MINUTES)
            half_length_minutes = rng.uniform(3, 45)
            logged &= np.abs(self._minute - middle_minute) > half_length_minutes
        return logged & (rng.random(logged.size) > DROPPED_SHARE)


def _logged_level_db(
    channel: SimulatedChannel,
    receiver: Receiver,
    carrier_k: Numbers,
    noise_k: Numbers,
    drift_db: Numbers,
    rng: np.random.Generator,
) -> Numbers:
    """The level that the receiver logs, with its noise, rounding and loss of lock."""
    error_db = rng.normal(0, max(NOISE_DB[channel.quantity], receiver.noise_db), noise_k.size)
    if channel.quantity == "snr":
        level_db = radiometry.snr_db(carrier_k, noise_k) + error_db
        level_db[level_db < LOCK_LIMIT_DB] = LOST_LOCK_DB
    else:
        level_db = radiometry.total_power_dbm(carrier_k, noise_k, channel.gain_db + drift_db) + error_db
    return radiometry.quantise(level_db, max(RESOLUTION_DB[channel.quantity], receiver.resolution_db)).round(2)
