"""Storms that move across a network, and the freezing level above it."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from kurain_core.days import DAY_MINUTES
from kurain_core.physics.spectra import Numbers
from kurain_core.simulate.chance import stream, wander

# Taken off every cell's bell curve, so that rain has a beginning and an end.
EDGE_MM_H = 0.25
HEAVIEST_MM_H = 170.0
TEXTURE_SPAN_MINUTES = 900


@dataclass(frozen=True)
class Climate:
    """Where a simulated network stands, and how often and how hard it rains there."""

    latitude: float
    longitude: float
    satellite_longitudes: tuple[float, float]  # low in the sky, and high
    freezing_level_m: float
    freezing_swing_m: float
    heading_deg: float  # where storms go, clockwise from north
    squalls_per_day: float
    squall_mm_h: tuple[float, float]
    showers_per_day: float
    shower_mm_h: float
    fronts_per_day: float


CLIMATES = {
    # Abidjan
    "tropical": Climate(
        latitude=5.35,
        longitude=-4.0,
        satellite_longitudes=(36.0, 5.0),
        freezing_level_m=4700,
        freezing_swing_m=100,
        heading_deg=260,
        squalls_per_day=0.27,
        squall_mm_h=(85, 135),
        showers_per_day=0.7,
        shower_mm_h=14,
        fronts_per_day=0.12,
    ),
    # Provence
    "temperate": Climate(
        latitude=43.7,
        longitude=5.75,
        satellite_longitudes=(-5.0, 19.2),
        freezing_level_m=2700,
        freezing_swing_m=450,
        heading_deg=70,
        squalls_per_day=0.04,
        squall_mm_h=(30, 70),
        showers_per_day=0.35,
        shower_mm_h=7,
        fronts_per_day=0.25,
    ),
}


@dataclass(frozen=True)
class Cell:
    """A bell-shaped patch of rain; `minute` is when its core passes abreast of the network's centre."""

    minute: float
    duration_minutes: float  # standard deviation, as is `width_km`
    across_km: float  # how far to the right of the network's centre it passes
    width_km: float
    peak_mm_h: float
    roughness: float  # how strongly the storm's texture shows, as a deviation of the rate's logarithm


@dataclass(frozen=True)
class SimulatedStorm:
    """Cells that travel together, with a fine texture frozen into them."""

    cells: tuple[Cell, ...]
    heading_rad: float
    speed_km_per_minute: float
    texture: Numbers  # two independent series, a value a minute, centred on the first cell

    def rain_mm_h(self, minute: Numbers, east_km: Numbers, north_km: Numbers) -> Numbers:
        """Rain at each point (rows) and minute (columns)."""
        sin = np.sin(self.heading_rad)
        cos = np.cos(self.heading_rad)
        across_km = (east_km * cos - north_km * sin)[:, None]
        age_minutes = minute - ((east_km * sin + north_km * cos) / self.speed_km_per_minute)[:, None]
        rain = np.zeros(age_minutes.shape)
        grid = self.cells[0].minute + np.arange(-TEXTURE_SPAN_MINUTES, TEXTURE_SPAN_MINUTES)
        for cell in self.cells:
            near = np.abs(age_minutes - cell.minute) < 4 * cell.duration_minutes
            if not near.any():
                continue
            age = age_minutes[near]
            across = np.broadcast_to(across_km, near.shape)[near]
            # Turning from one series to the other makes the texture differ sideways too.
            texture = np.cos(across / 5) * np.interp(age, grid, self.texture[0])
            texture += np.sin(across / 5) * np.interp(age, grid, self.texture[1])
            distance = ((age - cell.minute) / cell.duration_minutes) ** 2 + (
                (across - cell.across_km) / cell.width_km
            ) ** 2
            rain[near] += np.maximum(cell.peak_mm_h * np.exp(cell.roughness * texture - distance / 2) - EDGE_MM_H, 0)
        return rain


def _storm(rng: np.random.Generator, climate: Climate, cells: list[Cell]) -> SimulatedStorm:
    """A storm made of these cells, with a random texture, heading and speed."""
    size = 2 * TEXTURE_SPAN_MINUTES
    # Red noise: slow changes are the largest, up to periods of about 90 minutes.
    spectrum = np.fft.rfft(rng.standard_normal((2, size))) / (np.fft.rfftfreq(size) + 1 / 90)
    texture = np.fft.irfft(spectrum)
    heading_rad = np.radians(rng.normal(climate.heading_deg, 30))
    return SimulatedStorm(tuple(cells), heading_rad, rng.uniform(0.4, 0.9), texture / texture.std())


def squall(rng: np.random.Generator, climate: Climate, minute: float) -> SimulatedStorm:
    """A wide convective line, with hours of light rain trailing it."""
    line = Cell(
        minute,
        duration_minutes=rng.uniform(9, 15),
        across_km=rng.normal(0, 6),
        width_km=35,
        peak_mm_h=rng.uniform(*climate.squall_mm_h),
        roughness=0.12,
    )
    trail_minutes = rng.uniform(25, 70)
    trail = Cell(
        minute + 1.6 * trail_minutes,
        duration_minutes=trail_minutes,
        across_km=0,
        width_km=60,
        peak_mm_h=rng.uniform(1.5, 5),
        roughness=0.4,
    )
    return _storm(rng, climate, [line, trail])


def showers(rng: np.random.Generator, climate: Climate, minute: float) -> SimulatedStorm:
    """A few small cells, which hit some dishes and miss others."""
    cells = [
        Cell(
            minute + rng.uniform(-100, 100),
            duration_minutes=rng.uniform(2.5, 9),
            across_km=rng.normal(0, 5),
            width_km=rng.uniform(2, 6),
            peak_mm_h=climate.shower_mm_h * rng.lognormal(0, 0.6),
            roughness=0.3,
        )
        for _ in range(rng.integers(1, 5))
    ]
    return _storm(rng, climate, cells)


def front(rng: np.random.Generator, climate: Climate, minute: float) -> SimulatedStorm:
    """Widespread stratiform rain that lasts for hours."""
    cells = [
        Cell(
            minute + rng.uniform(-130, 130),
            duration_minutes=rng.uniform(30, 100),
            across_km=rng.normal(0, 15),
            width_km=60,
            peak_mm_h=rng.uniform(0.8, 3),
            roughness=0.45,
        )
        for _ in range(rng.integers(1, 4))
    ]
    return _storm(rng, climate, cells)


def cloudburst(climate: Climate, minute: float) -> SimulatedStorm:
    """A heavy cell with light rain behind it, and always the same. It is narrow enough to be seen crossing a map."""
    core = Cell(minute, duration_minutes=6, across_km=1, width_km=5, peak_mm_h=70, roughness=0.1)
    trail = Cell(minute + 15, duration_minutes=12, across_km=0, width_km=12, peak_mm_h=4, roughness=0.3)
    storm = _storm(stream(0, "cloudburst"), climate, [core, trail])
    return replace(storm, heading_rad=np.radians(climate.heading_deg), speed_km_per_minute=0.5)


def storms_around(seed: int, climate: Climate, day: date) -> list[SimulatedStorm]:
    """The storms of the day and of both its neighbours, timed from the day's midnight."""
    storms = []
    for shift in (-1, 0, 1):
        rng = stream(seed, "storms", day.toordinal() + shift)
        kinds = [squall] if rng.random() < climate.squalls_per_day else []
        kinds += [showers] * rng.poisson(climate.showers_per_day)
        kinds += [front] * rng.poisson(climate.fronts_per_day)
        storms += [kind(rng, climate, (shift + rng.random()) * DAY_MINUTES) for kind in kinds]
    return storms


def rain_mm_h(storms: list[SimulatedStorm], minute: Numbers, east_km: Numbers, north_km: Numbers) -> Numbers:
    """The rain of all storms together, at each point (rows) and minute (columns)."""
    total = np.zeros((east_km.size, minute.size))
    for storm in storms:
        total += storm.rain_mm_h(minute, east_km, north_km)
    return np.minimum(total, HEAVIEST_MM_H)


def freezing_level_m(seed: int, climate: Climate, day: date, minute: Numbers) -> Numbers:
    """The true freezing level at each minute of a day. It wanders slowly about the climate's mean."""
    swing = np.clip(wander(seed, "freezing level", day, minute, 720), -3, 3)
    return climate.freezing_level_m + climate.freezing_swing_m * swing
