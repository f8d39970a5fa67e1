"""Composites in ODIM HDF5, the format of Europe's radar services."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache, partial
from typing import Any

import numpy as np

from kurain_core.campaign.radar_settings import RadarSettings, RadarUnit
from kurain_core.days import MINUTE_MS, QUARTER_MS
from kurain_core.errors import KurainError
from kurain_core.readers.netcdf import MAGIC
from kurain_core.readers.radar.images import (
    MARSHALL_PALMER,
    MOST_CELLS,
    Grid,
    Images,
    Period,
    RadarAssumption,
    known_z_r,
    projected_grid,
    rounded_stamps,
)

QUANTITIES = {"RATE": RadarUnit("rate"), "ACRR": RadarUnit("depth"), "DBZH": RadarUnit("reflectivity")}
"""Of those in a file, the first is read."""
ASK_SENDER = "Ask the sender for a composite that follows the ODIM specification."
# The period of a mean is a multiple of this. Any other span is only the time that the scans took.
ROUND_PERIOD_MS = 5 * MINUTE_MS
_DAMAGE = (OSError, RuntimeError, ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError)


def _plain(value: Any) -> Any:
    """An attribute as text or a number. Some writers wrap each in an array."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip("\0 ") if isinstance(value, str) else value


@dataclass(frozen=True)
class _Layer:
    """One array of a file, with the groups above it."""

    label: str
    array: Any
    groups: tuple[Any, ...]
    """From the nearest to the root. A nearer group's attribute overrides a farther one's."""

    def find(self, section: str, name: str) -> Any:
        """An attribute under `what`, `where` or `how`, or None."""
        for group in self.groups:
            if section in group and name in group[section].attrs:
                return _plain(group[section].attrs[name])
        return None

    def require(self, section: str, name: str) -> Any:
        """An attribute that the file cannot be read without."""
        value = self.find(section, name)
        if value is None:
            raise KurainError(self.label, f"it has no attribute {section}/{name}", ASK_SENDER)
        return value

    def time_ms(self, prefix: str) -> int | None:
        """The `start` or `end` time, or for "" the nominal one."""
        day = self.find("what", f"{prefix}date")
        clock = self.find("what", f"{prefix}time")
        if not day or clock in (None, ""):
            return None
        text = f"{day}T{clock:06}" if isinstance(clock, int) else f"{day}T{clock}"
        try:
            return 1000 * int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())
        except ValueError:
            raise KurainError(self.label, f"its {prefix}date and {prefix}time are {text!r}", ASK_SENDER) from None

    def values(self, rows: slice, columns: slice, dry: float) -> np.ndarray:
        """Part of the array, unpacked. `nodata` gives NaN, and `undetect` gives `dry`."""
        stored = self.array[rows, columns]
        # Whole numbers mean nothing without their packing.
        look_up = self.find if stored.dtype.kind == "f" else self.require
        gain = look_up("what", "gain")
        offset = look_up("what", "offset")
        if gain == 0:
            raise KurainError(self.label, "its gain is 0", ASK_SENDER)
        with np.errstate(over="ignore"):
            values = stored.astype(np.float32) * float(gain or 1) + float(offset or 0)
            # If the two codes are the same, the cell is missing.
            for code, meaning in ((self.find("what", "undetect"), dry), (look_up("what", "nodata"), np.nan)):
                if code is not None:
                    values[stored == float(code)] = meaning
        return values


def _numbered(group: Any, prefix: str) -> list[Any]:
    """The members such as `dataset1` and `dataset2`, in order."""
    names = [name for name in group if re.fullmatch(rf"{prefix}\d+", name)]
    return [group[name] for name in sorted(names, key=lambda name: int(name.removeprefix(prefix)))]


def _rain_layers(label: str, file: Any, settings: RadarSettings) -> tuple[str, list[_Layer]]:
    """The quantity that is read, and the arrays that hold it."""
    layers = [
        _Layer(label, data["data"], (data, dataset, file))
        for dataset in _numbered(file, "dataset")
        for data in _numbered(dataset, "data")
    ]
    held = [str(layer.find("what", "quantity")) for layer in layers]
    # The setting may be meant for the campaign's NetCDF files.
    wanted = [settings.variable] if settings.variable in QUANTITIES else list(QUANTITIES)
    quantity = next((name for name in wanted if name in held), None)
    if quantity is None:
        cause = f"it holds {', '.join(dict.fromkeys(held)) or 'no data'}, and no {' or '.join(wanted)}"
        raise KurainError(label, cause, "Send a composite of that quantity.")
    return quantity, [layer for layer, name in zip(layers, held, strict=True) if name == quantity]


def _axis(first: float, last: float, count: int, scale: float, *, in_degrees: bool) -> np.ndarray | None:
    """The centres of `count` cells between two edges. None if cells of about `scale` do not fit there."""
    extent = last - first
    # The scale is in metres, but a projection may be in kilometres.
    for size in (scale, scale / 1000):
        # Some services give the centres of the corner cells, where the specification asks for their outer corners.
        if count > 1 and abs(extent - (count - 1) * size) < size / 4:
            return np.linspace(first, last, count)
    fits = any(abs(extent - count * size) <= (1.5 + 0.01 * count) * size for size in (scale, scale / 1000))
    if extent > 0 and (fits or in_degrees):
        return first + (np.arange(count) + 0.5) * extent / count
    return None


@lru_cache(maxsize=8)
def _placed(
    projdef: str, corners: tuple[tuple[str, float, float], ...], shape: tuple[int, int], scales: tuple[float, float]
) -> Grid | None:
    """The grid between some corners, each given as a name, longitude and latitude. None if it does not fit them."""
    from pyproj import Proj

    # No datum is shifted: the corners alone tie the grid to the ground.
    projection = Proj(projdef)
    in_degrees = projection.crs.is_geographic
    points = {name: projection(longitude, latitude) for name, longitude, latitude in corners}
    left, right = (np.mean([x for name, (x, _) in points.items() if name[1] == side]).item() for side in "LR")
    bottom, top = (np.mean([y for name, (_, y) in points.items() if name[0] == side]).item() for side in "LU")
    x = _axis(left, right, shape[1], scales[0], in_degrees=in_degrees)
    y = _axis(bottom, top, shape[0], scales[1], in_degrees=in_degrees)
    if x is None or y is None:
        return None
    # The first row is the northern one.
    return projected_grid(partial(projection, inverse=True), x, y[::-1], str((projdef, corners, shape, scales)))


def _grid(layer: _Layer) -> Grid:
    """Where a layer's cells lie."""
    from pyproj.exceptions import ProjError

    shape = layer.array.shape
    stated = layer.find("where", "ysize"), layer.find("where", "xsize")
    if len(shape) != 2 or not 0 < layer.array.size <= MOST_CELLS or (all(stated) and stated != shape):
        raise KurainError(layer.label, f"its data has the shape {shape}, and ysize and xsize are {stated}", ASK_SENDER)
    names = [name for name in ("LL", "UR", "UL", "LR") if layer.find("where", f"{name}_lon") is not None]
    if not {"UL", "LR"} <= set(names):
        names = ["LL", "UR"]
    corners = tuple(
        (name, float(layer.require("where", f"{name}_lon")), float(layer.require("where", f"{name}_lat")))
        for name in names
    )
    scales = float(layer.require("where", "xscale")), float(layer.require("where", "yscale"))
    projdef = str(layer.require("where", "projdef"))
    try:
        grid = _placed(projdef, corners, shape, (abs(scales[0]), abs(scales[1])))
    except ProjError:
        raise KurainError(layer.label, f"its projdef {projdef[:100]!r} is not a projection", ASK_SENDER) from None
    if grid is None:
        raise KurainError(layer.label, "its corners do not fit its projdef and the size of its cells", ASK_SENDER)
    return grid


def _period(layer: _Layer, unit: RadarUnit, settings: RadarSettings, assumed: set[RadarAssumption]) -> Period:
    """The time that a layer stands for. What had to be assumed is added to `assumed`."""
    start_ms = layer.time_ms("start")
    end_ms = layer.time_ms("end")
    stamp_ms = layer.time_ms("") or end_ms or start_ms
    if stamp_ms is None:
        raise KurainError(layer.label, "it has no date and time", ASK_SENDER)
    if start_ms and end_ms:
        if end_ms < start_ms:
            raise KurainError(layer.label, "it ends before it starts", ASK_SENDER)
        first_ms, last_ms = rounded_stamps([start_ms, end_ms]).tolist()
        length_ms = last_ms - first_ms
        if length_ms and (unit.quantity == "depth" or length_ms % ROUND_PERIOD_MS == 0):
            return Period(last_ms, length_ms)
        if not length_ms or abs(stamp_ms - end_ms) > QUARTER_MS:
            stamp_ms = end_ms
        if length_ms:
            scanned_after_stamp = start_ms + end_ms > 2 * stamp_ms
            return Period(int(rounded_stamps(stamp_ms)), settings.interval_ms, float(scanned_after_stamp))
    if unit.quantity == "depth" and not settings.interval:
        remedy = 'Set radar.interval in campaign.toml, such as "5min".'
        raise KurainError(layer.label, "it does not say over what time its rain was summed", remedy)
    if not settings.stamps:
        assumed.add("radar stamps")
    return Period(int(rounded_stamps(stamp_ms)), settings.interval_ms, settings.share_after_stamp)


def _images(label: str, file: Any, settings: RadarSettings) -> Images:
    """The images of an open file: one for each period."""
    kind = _plain(file["what"].attrs.get("object", "COMP"))
    if kind not in ("COMP", "IMAGE"):
        raise KurainError(label, f"it is an ODIM {kind}, and not a map", "Send a composite (COMP) or an IMAGE.")
    quantity, layers = _rain_layers(label, file, settings)
    unit = QUANTITIES[quantity]
    grid = _grid(layers[0])
    assumed: set[RadarAssumption] = set()
    by_period: dict[Period, _Layer] = {}
    for layer in layers:
        if layer.array.external or layer.array.is_virtual:
            raise KurainError(label, "its data lies in another file", "Send a file that holds its own data.")
        if _grid(layer).key != grid.key:
            raise KurainError(label, "its datasets lie on different grids", "Send a file for each grid.")
        by_period.setdefault(_period(layer, unit, settings, assumed), layer)
    chosen = list(by_period.values())
    z_r = known_z_r(settings, layers[0].find("how", "zr_a"), layers[0].find("how", "zr_b"))
    if unit.quantity == "reflectivity" and not z_r:
        assumed.add("radar law")
    dry = -np.inf if unit.quantity == "reflectivity" else 0

    def values(images: list[int], rows: slice, columns: slice) -> np.ndarray:
        return np.array([chosen[image].values(rows, columns, dry) for image in images])

    return Images(label, quantity, grid, list(by_period), unit, z_r or MARSHALL_PALMER, values, frozenset(assumed))


@contextmanager
def odim_images(label: str, data: bytes, settings: RadarSettings) -> Iterator[Images | None]:
    """A file's images, or None if it is not ODIM. Any damage found while it is open is a KurainError."""
    if not data.startswith(MAGIC[0]):
        yield None
        return
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            yield _images(label, file, settings) if isinstance(file.get("what"), h5py.Group) else None
    except _DAMAGE as error:
        cause = f"the file is damaged, cut short or of the wrong type ({str(error)[:100]})"
        raise KurainError(label, cause, "Send the file again.") from None
