"""Gridded radar in CF NetCDF: which variable is the rain, in what unit, and for what times."""

import re
from typing import Any

import numpy as np

from kurain_core.campaign.gauges import UNIT_S
from kurain_core.campaign.radar_settings import RadarSettings, RadarUnit, radar_unit
from kurain_core.errors import KurainError
from kurain_core.readers.netcdf import GIVE_TIME, File, units
from kurain_core.readers.radar.cf_grid import grid_of
from kurain_core.readers.radar.images import (
    MARSHALL_PALMER,
    Images,
    Period,
    RadarAssumption,
    known_z_r,
    rounded_stamps,
)

# Standard names and usual names, in lower case.
RATE_NAMES = {"rainfall_rate", "lwe_precipitation_rate", "precipitation_flux", "rainfall_flux", "precipitation_rate"}
RATE_NAMES |= {"r", "rate", "rain_rate", "rainrate", "precip_rate", "precip_intensity", "rain_mm_h"}
DEPTH_NAMES = {"rainfall_amount", "precipitation_amount", "thickness_of_rainfall_amount", "acrr", "rain_mm"}
DEPTH_NAMES |= {"lwe_thickness_of_precipitation_amount", "precip_accum"}
OTHER_NAMES = {"rain", "rainfall", "precipitation", "precip", "pr", "rr", "tp"}
SET_INTERVAL = 'Give its time bounds, or set radar.interval in campaign.toml, such as "5min".'


def _names(variable: Any) -> set[str]:
    return {variable.name.lower(), str(getattr(variable, "standard_name", "")).strip().lower()}


def _likeness(variable: Any) -> int:
    """How surely a variable is the rain: by name and unit, by name, by unit, as a reflectivity, or not at all."""
    unit = radar_unit(units(variable))
    if unit and unit.quantity == "reflectivity":
        return 1
    if _names(variable) & (RATE_NAMES | DEPTH_NAMES | OTHER_NAMES):
        return 4 if unit else 3
    # Heights are in metres too, and winds in metres a second.
    in_mm = units(variable).startswith(("mm", "kg"))
    return 2 if unit and in_mm and not hasattr(variable, "standard_name") else 0


def _rain_variable(file: File, settings: RadarSettings) -> Any:
    """The variable that the settings name, or else the only one that is most like rain."""
    gridded = [variable for variable in file.dataset.variables.values() if variable.ndim >= 2]
    if not gridded:
        raise KurainError(file.name, "it holds no grid, and no rain along paths", "Send radar files only.")
    if settings.variable:
        best = [variable for variable in gridded if variable.name.lower() == settings.variable.lower()]
        cause = f"it has no grid {settings.variable}"
    else:
        highest = max(map(_likeness, gridded))
        best = [variable for variable in gridded if highest and _likeness(variable) == highest]
        cause = "it is not clear which variable holds the rain"
    if len(best) != 1:
        choices = ", ".join(variable.name for variable in (best or gridded)[:10])
        raise KurainError(file.name, cause, f"Set radar.variable in campaign.toml to one of {choices}.")
    return best[0]


def _unit(file: File, rain: Any, settings: RadarSettings, assumed: set[RadarAssumption]) -> RadarUnit:
    """The rain's unit. If it is taken from the variable's name, that is added to `assumed`."""
    if unit := radar_unit(settings.units or ""):
        return unit
    label = units(rain)
    unit = radar_unit(label)
    is_rate = bool(_names(rain) & RATE_NAMES)
    is_depth = bool(_names(rain) & DEPTH_NAMES)
    remedy = 'Set radar.units in campaign.toml, such as "mm" or "mm/h".'
    if unit and unit.quantity == "depth" and is_rate and not is_depth:
        raise KurainError(file.name, f"{rain.name} is named as a rate, but is in {label}", remedy)
    if unit:
        return unit
    if is_rate and not is_depth and not label:
        assumed.add("radar rate")
        return RadarUnit("rate")
    # Files that wradlib made from RADOLAN say "kg" for kg m-2.
    if is_depth and not is_rate and label in ("", "kg"):
        assumed.add("radar depth")
        return RadarUnit("depth")
    cause = f"{rain.name} is in {label!r}, which is not a unit of rain" if label else f"{rain.name} has no unit"
    raise KurainError(file.name, cause, remedy)


def _time_variable(file: File, rain: Any) -> Any:
    """The times of the rain's images: along one of its dimensions, or a single one."""
    times = [
        variable
        for variable in file.dataset.variables.values()
        if " since " in units(variable) and variable.ndim <= 1 and set(variable.dimensions) <= set(rain.dimensions)
    ]
    usual = [each for each in times if _names(each) & {"time", "valid_time"} or each.name in rain.dimensions]
    if not usual and len(times) != 1:
        raise KurainError(file.name, f"{rain.name} has no time", GIVE_TIME)
    return max(usual or times, key=lambda variable: variable.size)


def _stamps_ms(file: File, variable: Any, described_by: Any) -> np.ndarray:
    """The times in a variable, in one row."""
    time_ms = file.as_unix_ms(file.numbers(variable, *variable.dimensions), described_by).ravel()
    if not len(time_ms) or not np.isfinite(time_ms).all():
        raise KurainError(file.name, f"{variable.name} is empty or has missing values", "Give each image its time.")
    return rounded_stamps(time_ms)


def _bounded_periods(file: File, time: Any) -> list[Period] | None:
    """The periods that the time's bounds give, or None if it has none that enclose any time."""
    bounds = file.find(str(getattr(time, "bounds", "")).lower(), "time_bnds", "time_bounds")
    if bounds is None:
        return None
    if bounds.shape != (*time.shape, 2) and (time.size, bounds.size) != (1, 2):
        raise KurainError(file.name, f"{bounds.name} has the wrong shape", "Give a start and an end for each time.")
    edges_ms = np.sort(_stamps_ms(file, bounds, bounds if " since " in units(bounds) else time).reshape(-1, 2))
    periods = [Period(end_ms, end_ms - start_ms) for start_ms, end_ms in edges_ms.tolist()]
    return periods if all(period.length_ms for period in periods) else None


def _named_length_ms(rain: Any) -> int:
    """The period in a long name such as `5-minute rainfall sum`, or 0."""
    match = re.search(r"(?<![\d.])(\d{1,4})[ -]?(min|minute|h|hr|hour)s?\b", str(getattr(rain, "long_name", "")))
    return 1000 * int(match[1]) * UNIT_S[match[2]] if match else 0


def _length_ms(file: File, rain: Any, unit: RadarUnit, stamps_ms: np.ndarray) -> int:
    """The time that each image covers, going by the time between them. 0 for a lone snapshot."""
    gaps_ms, counts = np.unique(np.diff(np.unique(stamps_ms)), return_counts=True)
    shortest_ms = int(gaps_ms[0]) if len(gaps_ms) else 0
    if unit.quantity != "depth":
        return shortest_ms
    named_ms = _named_length_ms(rain)
    if not shortest_ms and named_ms:
        return named_ms
    # A wrong length would scale the rain, so the stamps must leave no doubt.
    if not shortest_ms or named_ms > shortest_ms or (counts.argmax() != 0 and named_ms != shortest_ms):
        raise KurainError(file.name, f"it does not say over what time {rain.name} was summed", SET_INTERVAL)
    return shortest_ms


def cf_images(file: File, settings: RadarSettings) -> Images:
    """The images of an open NetCDF file."""
    rain = _rain_variable(file, settings)
    assumed: set[RadarAssumption] = set()
    unit = _unit(file, rain, settings, assumed)
    grid, (row_name, column_name) = grid_of(file, rain)
    time = _time_variable(file, rain)
    time_name = time.dimensions[0] if time.ndim else None
    order = [name for name in (time_name, row_name, column_name) if name]
    for name in rain.dimensions:
        if name not in order and file.size(name) != 1:
            raise KurainError(file.name, f"{rain.name} also runs along {name}", f"Keep it to {', '.join(order)}.")
    periods = _bounded_periods(file, time)
    if periods is None:
        stamps_ms = _stamps_ms(file, time, time)
        length_ms = settings.interval_ms or _length_ms(file, rain, unit, stamps_ms)
        periods = [Period(stamp_ms, length_ms, settings.share_after_stamp) for stamp_ms in stamps_ms.tolist()]
        if not settings.stamps:
            assumed.add("radar stamps")
    z_r = known_z_r(settings, getattr(rain, "zr_a", None), getattr(rain, "zr_b", None))
    if unit.quantity == "reflectivity" and not z_r:
        assumed.add("radar law")

    def values(images: list[int], rows: slice, columns: slice) -> np.ndarray:
        is_run = images == list(range(images[0], images[-1] + 1))
        wanted = {time_name: slice(images[0], images[-1] + 1) if is_run else images}
        wanted |= {row_name: rows, column_name: columns}
        block = np.ma.asarray(rain[tuple(wanted.get(name, 0) for name in rain.dimensions)])
        kept = [name for name in rain.dimensions if name in order]
        numbers = np.ma.filled(block.astype(np.float32), np.nan).transpose([kept.index(name) for name in order])
        return numbers if time_name else numbers[None]

    return Images(file.name, rain.name, grid, periods, unit, z_r or MARSHALL_PALMER, values, frozenset(assumed))
