"""NetCDF files held in memory: opening them safely, and their times, text and numbers."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kurain_core.errors import KurainError
from kurain_core.readers.tables.stamps import EARLIEST_MS, LATEST_MS

MAGIC = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
NETCDF_LOCK = threading.RLock()
"""The lock to hold round every call into the NetCDF library, which crashes when two threads are in it."""
MOST_VALUES = 250_000_000
"""The most values that one variable may hold."""
UNIT_MS = {"day": 86_400_000, "d": 86_400_000, "hour": 3_600_000, "hr": 3_600_000, "h": 3_600_000}
UNIT_MS |= {"minute": 60_000, "min": 60_000, "second": 1000, "sec": 1000, "s": 1000, "millisecond": 1, "ms": 1}
PER_MS = {"microsecond": 1000, "us": 1000, "nanosecond": 10**6, "ns": 10**6}
GIVE_TIME = 'Give it a variable time with units such as "seconds since 1970-01-01 00:00:00".'


def is_netcdf(_name: str, data: bytes) -> bool:
    """Whether data starts like a NetCDF file of any version."""
    return data.startswith(MAGIC)


class File:
    """An open NetCDF file, whose variables are found by any of their usual names, in any case.

    Values come back on the dimensions `order`, whatever their order in the file. None in `order` stands for a dimension
    that the file lacks, and gives an axis of length 1.
    """

    def __init__(self, name: str, dataset: Any) -> None:
        self.name = name
        self.dataset = dataset
        self._variables = {key.lower(): variable for key, variable in dataset.variables.items()}

    def find(self, *names: str) -> Any:
        """The first variable that has one of these lower-case names, or None."""
        return next((self._variables[name] for name in names if name in self._variables), None)

    def naming_remedy(self, name: str) -> str:
        """What to do about a variable that is not found."""
        return f"Add a variable {name}."

    def dimension(self, *names: str) -> str | None:
        """The file's spelling of the first dimension that has one of these lower-case names, or None."""
        return next((key for name in names for key in self.dataset.dimensions if key.lower() == name), None)

    def size(self, dimension: str | None) -> int:
        """A dimension's length, or 1 if the file lacks it."""
        return len(self.dataset.dimensions[dimension]) if dimension in self.dataset.dimensions else 1

    def _arranged(self, variable: Any, values: np.ndarray, order: Sequence[str | None]) -> np.ndarray:
        """A variable's values on the dimensions `order`, repeated along those that it lacks.

        Any other must have length 1.
        """
        dimensions = list(variable.dimensions[: values.ndim])
        for axis in reversed(range(len(dimensions))):
            if dimensions[axis] not in order:
                if values.shape[axis] != 1:
                    cause = f"{variable.name} also runs along {dimensions[axis]}"
                    raise KurainError(self.name, cause, f"Keep it to {', '.join(filter(None, order))}.")
                values = values.squeeze(axis)
                del dimensions[axis]
        values = values.transpose([dimensions.index(name) for name in order if name in dimensions])
        values = values.reshape([self.size(name) if name in dimensions else 1 for name in order])
        return np.broadcast_to(values, [self.size(name) for name in order])

    def _read_whole(self, variable: Any, order: Sequence[str | None]) -> Any:
        """All of a variable's values, unless they would be too many once arranged on `order`."""
        if max(variable.size, np.prod([self.size(name) for name in order], dtype=float)) > MOST_VALUES:
            cause = f"{variable.name} holds more than {MOST_VALUES:,} values"
            raise KurainError(self.name, cause, "Split the file by month.")
        return variable[...]

    def numbers(self, variable: Any, *order: str | None, dtype: type = np.float64) -> np.ndarray:
        """A variable's numbers on the dimensions `order`, unpacked, and with NaN for declared fill values."""
        values: np.ndarray = np.ma.filled(
            np.ma.asarray(self._read_whole(variable, order)).astype(dtype, copy=False), np.nan
        )
        return self._arranged(variable, values, order)

    def strings(self, variable: Any, *order: str | None) -> np.ndarray:
        """A variable's values as text, on the dimensions `order`. Arrays of single characters are joined."""
        values = np.ma.asarray(self._read_whole(variable, order))
        if values.dtype == "S1" and values.ndim and variable.dimensions[-1] not in order:
            letters = np.ascontiguousarray(values.filled(b""))
            values = np.ma.asarray(letters.view(f"S{letters.shape[-1]}")[..., 0])
        text = np.array([_as_text(value) for value in values.ravel().tolist()], object).reshape(values.shape)
        return self._arranged(variable, text, order)

    def times_ms(self) -> tuple[str, NDArray[np.float64]]:
        """The name of the time dimension, and its Unix milliseconds, with NaN where a stamp is missing."""
        time = self.find("time")
        if time is None:
            raise KurainError(self.name, "it has no time axis", self.naming_remedy("time"))
        if time.ndim != 1:
            raise KurainError(self.name, "it has no time axis", GIVE_TIME)
        return time.dimensions[0], self.as_unix_ms(self.numbers(time, *time.dimensions), time)

    def as_unix_ms(self, elapsed: np.ndarray, time: Any) -> NDArray[np.float64]:
        """Numbers in the units and calendar of the variable `time`, as Unix milliseconds."""
        import pandas as pd

        match = re.fullmatch(r"(\w+) since (\d{4}-.+)", units(time))
        unit = match[1] if match else ""
        if len(unit) > 2:  # a plural, and not a symbol such as "ms"
            unit = unit.removesuffix("s")
        calendar = str(getattr(time, "calendar", "standard")).lower()
        origin = pd.to_datetime(match[2].upper(), utc=True, errors="coerce") if match else pd.NaT
        if pd.isna(origin) or unit not in UNIT_MS | PER_MS or not calendar.endswith(("standard", "gregorian")):
            raise KurainError(self.name, f"its time is in {units(time)!r}, calendar {calendar}", GIVE_TIME)
        elapsed_ms = elapsed * UNIT_MS.get(unit, 1) / PER_MS.get(unit, 1)
        return np.round(elapsed_ms + origin.timestamp() * 1000)


def _as_text(value: object) -> str:
    """One value as trimmed text. A masked one is empty, and a whole number has no decimal point."""
    if value is None:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def units(variable: Any) -> str:
    """A variable's `units` attribute in lower case, or "" if it has none."""
    return str(getattr(variable, "units", "")).strip().lower()


def text_dimensions(variable: Any) -> tuple[str, ...]:
    """The dimensions of a variable of names. In an array of single characters, the last one runs along each name."""
    return tuple(variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions)


def ids_along(file: File, *names: str, only_id: str | None = None) -> tuple[str | None, list[str]]:
    """The dimension that instruments lie along, if any, and their ids. `only_id` serves a file that names none."""
    variable = file.find(*names)
    if variable is None and only_id:
        return None, [only_id]
    if variable is None:
        remedy = f"{file.naming_remedy(names[0])} For a file of one instrument, set id instead."
        raise KurainError(file.name, f"it has no variable {names[0]}", remedy)
    dimensions = text_dimensions(variable)
    dimension = dimensions[0] if dimensions else None
    ids = file.strings(variable, dimension).tolist()
    if not all(ids) or len(set(ids)) < len(ids):
        raise KurainError(file.name, f"{variable.name} has an empty or repeated id", "Give each an id of its own.")
    return dimension, ids


def in_range(time_ms: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which stamps are believable. A missing one is not."""
    return (time_ms >= EARLIEST_MS) & (time_ms < LATEST_MS)


@contextmanager
def opened(name: str, data: bytes) -> Iterator[File]:
    """Open a file from its bytes, with the library's lock held. Any damage found while it is open is a KurainError."""
    with NETCDF_LOCK:
        import netCDF4

        try:
            # The name given to the library is fixed: it would fetch one that looks like an address.
            with netCDF4.Dataset("memory.nc", memory=data) as dataset:
                yield File(name, dataset)
        except (OSError, RuntimeError, ValueError, TypeError, OverflowError) as error:
            cause = f"the NetCDF data is damaged, cut short or of the wrong type ({str(error)[:100]})"
            raise KurainError(name, cause, "Send the file again.") from None
