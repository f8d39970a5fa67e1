"""A scenario, and the dishes, masts and gauges that it puts on the ground."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal, get_args

import numpy as np

from kurain_core.errors import KurainError
from kurain_core.physics.geometry import look_angles_deg
from kurain_core.simulate.chance import stream
from kurain_core.simulate.receivers import RECEIVERS, Receiver
from kurain_core.simulate.weather import CLIMATES, Climate

DishKind = Literal["dual", "strong", "single", "snr"]
"""`dual` has a radiometer, and so has `strong`, whose signal never sinks into the noise.

The others have one channel.
"""
KM_PER_DEG = 111.2
RADIUS_KM = 6.0
LINK_RANGE_KM = (1.5, 9.0)
LOW_BAND_GHZ = 11.2
HIGH_BAND_GHZ = 12.2
# Carrier over noise under a clear sky. "strong" is set by its purpose: to stay above the noise in the worst storm.
CARRIER_DB = {"dual": (7.0, 10.0), "strong": (36.0, 38.0), "single": (8.0, 13.0), "snr": (9.0, 13.0)}


@dataclass(frozen=True)
class Scenario:
    """Everything that decides a simulated campaign."""

    seed: int = 1
    start: date = date(2025, 6, 1)
    days: int = 21
    sensors: int = 6
    """The number of dishes."""
    step_s: int = 15
    gauges: int = 2
    climate: str = "tropical"
    kinds: tuple[DishKind, ...] = ("dual", "dual", "dual", "dual", "single", "snr")
    """The kinds of dish, dealt to the dishes in turn, over and over."""
    sky_by_band: bool = False
    """Whether a radiometer sees the sky at its own frequency. Gelbart et al. (2025) give both bands one sky."""
    errors: bool = False
    """Whether drop sizes differ from storm to storm, and the stated freezing levels have a forecast's error."""
    truth: bool = True
    """Whether to write the true rain too."""
    terrestrial: int = 0
    """The number of terrestrial links."""
    receivers: tuple[str, ...] = ("clean",)
    """Names in RECEIVERS, dealt to the dishes in turn like `kinds`."""
    measured_offsets: bool = False
    """Whether sensors.csv states each true ΔG, so that the first storm is already measured in full."""
    weather_of: date | None = None
    """The day whose weather and noise `start` gets. With it, a record stays the same when it moves in the calendar."""
    cloudbursts: tuple[datetime, ...] = ()
    """When a cloudburst passes the network's centre. If there are any, no other rain falls."""
    turned: tuple[tuple[str, datetime], ...] = ()
    """Each dish that the wind turns away from its satellite for good, by its id, and when."""

    def __post_init__(self) -> None:
        checks = {
            "seed": (self.seed >= 0, "0 or more"),
            "days": (self.days >= 1, "1 or more"),
            "start": (self.start.year >= 1970 and self.days < (date(2200, 1, 1) - self.start).days, "1970 to 2199"),
            "terrestrial": (self.terrestrial >= 0, "0 or more"),
            "sensors": (self.sensors >= (0 if self.terrestrial else 1), "1 or more, or 0 beside terrestrial links"),
            "step_s": (1 <= self.step_s <= 900, "1 to 900 seconds"),
            "gauges": (self.gauges >= 0, "0 or more"),
            "climate": (self.climate in CLIMATES, " or ".join(CLIMATES)),
            "kinds": (bool(self.kinds) and set(self.kinds) <= set(get_args(DishKind)), ", ".join(get_args(DishKind))),
            "receivers": (bool(self.receivers) and set(self.receivers) <= set(RECEIVERS), ", ".join(RECEIVERS)),
        }
        for name, (valid, allowed) in checks.items():
            if not valid:
                raise KurainError(name, f"{getattr(self, name)} cannot be simulated", f"Use {allowed}.")

    @property
    def dates(self) -> list[date]:
        """The simulated days, in order."""
        return [self.start + timedelta(days=n) for n in range(self.days)]

    def drawn_day(self, day: date) -> date:
        """The day of the calendar whose random draws a simulated day gets."""
        return day + (self.weather_of - self.start) if self.weather_of else day


@dataclass(frozen=True)
class Place:
    """A point on the ground, both from the network's centre and in degrees."""

    east_km: float
    north_km: float
    latitude: float
    longitude: float


@dataclass(frozen=True)
class SimulatedChannel:
    """One channel of a simulated dish, with its true gain and noise."""

    name: str
    role: str
    quantity: str
    frequency_ghz: float
    polarization: str
    gain_db: float
    receiver_k: float
    carrier_db: float  # over the clear-sky noise; means nothing on a radiometer


@dataclass(frozen=True)
class Sensor:
    """A simulated dish, with the true values of all that a retrieval must estimate or ignore."""

    sensor_id: str
    kind: DishKind
    place: Place
    altitude_m: float
    satellite_longitude: float
    elevation_deg: float
    azimuth_deg: float
    channels: tuple[SimulatedChannel, ...]
    daily_drift_db: float  # the swing of the LNB's gain, to either side
    orbit_db: float  # the swing of the carrier as the satellite wobbles in the beam
    orbit_phase_rad: float
    soaked_db: float  # the loss on a fully wet dish
    receiver: Receiver

    def gain_offset_db(self, signal: SimulatedChannel) -> float | None:
        """The true ΔG: the signal channel's gain over that of its radiometer, if it has one."""
        for other in self.channels:
            if signal.role == "signal" and other.role == "radiometer" and other.polarization == signal.polarization:
                return signal.gain_db - other.gain_db
        return None


def _place(climate: Climate, east_km: float, north_km: float) -> Place:
    """The place at a distance east and north of a climate's centre."""
    longitude = climate.longitude + east_km / (KM_PER_DEG * np.cos(np.radians(climate.latitude)))
    return Place(east_km, north_km, round(climate.latitude + north_km / KM_PER_DEG, 5), round(float(longitude), 5))


def _channels(rng: np.random.Generator, kind: DishKind, receiver: Receiver) -> tuple[SimulatedChannel, ...]:
    """A dish's channels. Each signal channel comes just before its radiometer, if it has one."""
    has_radiometer = kind in ("dual", "strong")
    signal_ghz, silent_ghz = (LOW_BAND_GHZ, HIGH_BAND_GHZ) if kind == "strong" else (HIGH_BAND_GHZ, LOW_BAND_GHZ)
    channels = []
    for polarization in "HV" if has_radiometer else "H":
        gain_db = rng.uniform(50, 56)
        receiver_k = rng.uniform(60, 100)
        # Drawn even where the receiver sets it, so that the choice of receiver changes no later draw.
        usual_carrier_db = rng.uniform(*CARRIER_DB[kind])
        if kind == "strong":
            gain_db -= 20  # or its output would be clipped
        signal = SimulatedChannel(
            name="esno" if kind == "snr" else f"sig_{polarization.lower()}",
            role="signal",
            quantity="snr" if kind == "snr" else "power",
            frequency_ghz=signal_ghz,
            polarization=polarization,
            gain_db=gain_db,
            receiver_k=receiver_k,
            carrier_db=receiver.carrier_db or usual_carrier_db,
        )
        channels.append(signal)
        if has_radiometer:
            radiometer = SimulatedChannel(
                name=f"rad_{polarization.lower()}",
                role="radiometer",
                quantity="power",
                frequency_ghz=silent_ghz,
                polarization=polarization,
                gain_db=gain_db - rng.uniform(-3, 2),
                receiver_k=receiver_k + rng.uniform(-5, 5) + receiver.warmer_radiometer_k,
                carrier_db=0.0,
            )
            channels.append(radiometer)
    return tuple(channels)


def _sensor(scenario: Scenario, index: int) -> Sensor:
    """The dish with this number. It does not depend on how many others there are."""
    rng = stream(scenario.seed, "sensor", index)
    climate = CLIMATES[scenario.climate]
    kind = scenario.kinds[index % len(scenario.kinds)]
    receiver = RECEIVERS[scenario.receivers[index % len(scenario.receivers)]]
    radius_km = RADIUS_KM * np.sqrt(rng.random())
    bearing = rng.uniform(0, 2 * np.pi)
    place = _place(climate, float(radius_km * np.sin(bearing)), float(radius_km * np.cos(bearing)))
    altitude_m = float(rng.integers(10, 90))
    low_satellite, high_satellite = climate.satellite_longitudes
    satellite = high_satellite if kind in ("strong", "snr") else low_satellite
    elevation_deg, azimuth_deg = look_angles_deg(place.latitude, place.longitude, altitude_m, satellite)
    return Sensor(
        sensor_id=f"dish{index + 1:03d}",
        kind=kind,
        place=place,
        altitude_m=altitude_m,
        satellite_longitude=satellite,
        elevation_deg=float(elevation_deg),
        azimuth_deg=float(azimuth_deg),
        channels=_channels(rng, kind, receiver),
        daily_drift_db=rng.uniform(0.1, 0.35),
        orbit_db=rng.uniform(0.03, 0.15),
        orbit_phase_rad=rng.uniform(0, 2 * np.pi),
        soaked_db=rng.uniform(0.12, 0.3),
        receiver=receiver,
    )


def sensors_of(scenario: Scenario) -> list[Sensor]:
    """A scenario's dishes."""
    return [_sensor(scenario, index) for index in range(scenario.sensors)]


def masts_of(scenario: Scenario, index: int) -> tuple[Place, Place]:
    """The ends of a terrestrial link, whose middle lies among the dishes."""
    rng = stream(scenario.seed, "masts", index)
    climate = CLIMATES[scenario.climate]
    # Points are complex numbers: km east, plus i times km north.
    middle = RADIUS_KM * np.sqrt(rng.random()) * np.exp(2j * np.pi * rng.random())
    half = np.exp(rng.uniform(*np.log(LINK_RANGE_KM))) / 2 * np.exp(2j * np.pi * rng.random())
    near, far = (_place(climate, float(end.real), float(end.imag)) for end in (middle - half, middle + half))
    return near, far


def _gauged_spot_km(scenario: Scenario, index: int) -> tuple[float, float]:
    """The point near which a gauge stands, in km east and north.

    It is a kilometre along the ground track of a dish's path, or with no dishes the middle of a link.
    """
    if not scenario.sensors:
        near, far = masts_of(scenario, index % scenario.terrestrial)
        return (near.east_km + far.east_km) / 2, (near.north_km + far.north_km) / 2
    sensor = _sensor(scenario, index % scenario.sensors)
    azimuth = np.radians(sensor.azimuth_deg)
    return sensor.place.east_km + np.sin(azimuth), sensor.place.north_km + np.cos(azimuth)


def gauges_of(scenario: Scenario) -> dict[str, Place]:
    """Where each of a scenario's gauges stands, by id."""
    gauges = {}
    for index in range(scenario.gauges):
        east_km, north_km = stream(scenario.seed, "gauge", index).normal(_gauged_spot_km(scenario, index), 0.3).tolist()
        gauges[f"gauge{index + 1:02d}"] = _place(CLIMATES[scenario.climate], east_km, north_km)
    return gauges
