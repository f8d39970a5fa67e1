"""A row of gauges.csv, and lengths of time as users write them."""

import re

from pydantic import Field, field_validator

from kurain_core.campaign.section import StrictModel
from kurain_core.days import DAY_S

UNIT_S = {"s": 1, "sec": 1, "second": 1, "min": 60, "mn": 60, "minute": 60}
UNIT_S |= {"h": 3600, "hr": 3600, "hour": 3600, "d": DAY_S, "day": DAY_S}
LONGEST_HOLD_DAYS = 31


def length_seconds(text: str) -> int:
    """The seconds in a length of time; 0 if the text is not one."""
    match = re.fullmatch(r"(\d{1,6})\s*([a-z]+?)s?", text.strip().lower())
    return int(match[1]) * UNIT_S.get(match[2], 0) if match else 0


def hold_seconds(text: str) -> int:
    """The seconds in a value of the setting `hold_for`, such as `6h` or `30d`."""
    seconds = length_seconds(text)
    if not 0 < seconds <= LONGEST_HOLD_DAYS * DAY_S:
        raise ValueError(f"write a length of at most {LONGEST_HOLD_DAYS}d, such as 30min, 6h or 7d")
    return seconds


def interval_seconds(text: str) -> int:
    """The seconds in a length such as `30s`, `5min`, `1h` or `1d`.

    It must divide a day, so that no interval straddles two days.
    """
    seconds = length_seconds(text)
    if not seconds or DAY_S % seconds:
        raise ValueError("write a length that divides a day, such as 30s, 5min, 1h or 1d")
    return seconds


def interval_text(seconds: int) -> str:
    """A length as users write it, in the largest unit that gives a whole number."""
    unit = next(unit for unit in ("d", "h", "min", "s") if seconds % UNIT_S[unit] == 0)
    return f"{seconds // UNIT_S[unit]}{unit}"


class Gauge(StrictModel):
    """A rain gauge, as a row of gauges.csv describes it."""

    gauge_id: str = Field(min_length=1)
    """The gauge's id, as its files give it."""
    latitude: float = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=360)
    """Degrees east; west is negative."""
    interval: str
    """The time that each reading covers, such as `5min`. It must divide a day."""

    @field_validator("interval")
    @classmethod
    def _check_interval(cls, text: str) -> str:
        interval_seconds(text)
        return text

    @property
    def interval_s(self) -> int:
        """The time that each reading covers, in seconds."""
        return interval_seconds(self.interval)
