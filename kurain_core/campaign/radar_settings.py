"""The `[radar]` table: where radar files come from, and how to read what they do not state."""

import re
from typing import Literal, NamedTuple

from pydantic import Field, PositiveFloat, field_validator

from kurain_core.campaign.gauges import UNIT_S, interval_seconds
from kurain_core.campaign.section import StrictModel

DEFAULT_FOLDER = "radar"
_MM_IN = dict.fromkeys(("mm", "millimeter", "millimetre", "kgm-2", "kg/m2", "l/m2"), 1.0)
_MM_IN |= {"cm": 10, "m": 1000, "in": 25.4, "inch": 25.4, "inche": 25.4}
_DEPTH = "|".join(sorted(_MM_IN, key=len, reverse=True))
_TIME = "|".join(UNIT_S)
_UNIT = re.compile(rf"({_DEPTH})s?(?:(?:/|per)([1-9]\d*)?({_TIME})s?|({_TIME})-1)?")


class RadarUnit(NamedTuple):
    """What a radar's values measure."""

    quantity: Literal["depth", "rate", "reflectivity"]
    factor: float = 1
    """Turns a depth into mm, or a rate into mm/h."""


def radar_unit(text: str) -> RadarUnit | None:
    """The meaning of a unit such as `mm`, `kg m-2 s-1`, `mm/5min` or `dBZ`. None if it is not one of radar rain."""
    plain = re.sub(r"[\s*^()\[\]·]|\.(?!\d)", "", text.lower()).translate(str.maketrans("⁻¹²", "-12"))
    if plain == "dbz":
        return RadarUnit("reflectivity")
    match = _UNIT.fullmatch(plain)
    if not match:
        return None
    time_unit = match[3] or match[4]
    if not time_unit:
        return RadarUnit("depth", _MM_IN[match[1]])
    return RadarUnit("rate", _MM_IN[match[1]] * 3600 / (int(match[2] or 1) * UNIT_S[time_unit]))


class RadarSettings(StrictModel):
    """Weather radar, on a grid or along the sensors' paths."""

    source: str | None = Field(None, min_length=1)
    """Where the files come from: a folder, `s3://bucket/prefix` or `sftp://user@host:port/path`.

    If not set, it is the place that `[report] radar` names, which by default is the folder `radar`.
    """
    variable: str | None = Field(None, min_length=1)
    """The NetCDF variable or the ODIM quantity that holds a grid's rain. By default kurain finds it."""
    units: str | None = None
    """The unit of a NetCDF grid whose label is missing or wrong, such as `"mm"`, `"mm/h"` or `"dBZ"`."""
    stamps: Literal["end", "start", "middle"] | None = None
    """Where a stamp lies in its interval, for files that do not say. If not set, it is the end."""
    interval: str | None = None
    """The time that each image of a grid covers, such as `"5min"`, for files that do not say.

    If not set, it is the time between images.
    """
    z_r: tuple[PositiveFloat, PositiveFloat] | None = None
    """The a and b of Z = a R^b, which turns reflectivity into rain.

    If not set, they are the file's own, or else `[200, 1.6]`.
    """

    @field_validator("units")
    @classmethod
    def _check_units(cls, text: str | None) -> str | None:
        if text is not None and radar_unit(text) is None:
            raise ValueError('it must be a depth, a rate or a reflectivity, such as "mm", "mm/h" or "dBZ"')
        return text

    @field_validator("interval")
    @classmethod
    def _check_interval(cls, text: str | None) -> str | None:
        if text is not None:
            interval_seconds(text)
        return text

    @property
    def interval_ms(self) -> int:
        """`interval` in ms, or 0 if it is not set."""
        return 1000 * interval_seconds(self.interval) if self.interval else 0

    @property
    def share_after_stamp(self) -> float:
        """The share of an interval that comes after its stamp."""
        return {"end": 0, "middle": 0.5, "start": 1}[self.stamps or "end"]
