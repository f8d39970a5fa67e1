"""Numbers, times and labels as a report writes them."""

import math
from datetime import UTC, datetime
from functools import partial

from kurain_core.campaign.sensors import Channel
from kurain_core.days import DAY_S

UNDEFINED = "undefined"
DURATION_UNITS_S = {"d": DAY_S, "h": 3600, "min": 60, "s": 1}


def number(value: float | None, decimals: int = 1, missing: str = UNDEFINED) -> str:
    """The number with commas between thousands and a true minus sign, or `missing` for None."""
    if value is None:
        return missing
    # Adding zero turns -0 into 0.
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


whole = partial(number, decimals=0)
tenths = partial(number, decimals=1)
hundredths = partial(number, decimals=2)
tenths_or_dash = partial(number, decimals=1, missing="–")


def millimetres(rain_mm: float) -> str:
    """A depth for a sentence: whole from 10 mm, and in tenths below that."""
    return number(rain_mm, 0 if rain_mm >= 9.95 else 1).removesuffix(".0")


def small_amount(value: float | None) -> str:
    """A number in tenths, or with two digits if it is under 1, as a mean over many pairs can be."""
    if value and 0.001 <= value < 1:
        return number(value, 1 - math.floor(math.log10(value)))
    return number(value)


def percent(share: float | None) -> str:
    """A share as a whole percentage, which is never rounded to all or nothing."""
    if share is None:
        return UNDEFINED
    if 0 < share < 0.005:
        return "<1%"
    if 0.995 <= share < 1 - 1e-6:
        return ">99%"
    return f"{share:.0%}"


def signed_percent(share: float | None) -> str:
    """A change as a whole percentage, with its sign unless it rounds to 0."""
    if share is None:
        return UNDEFINED
    percentage = round(share * 100)
    return f"{percentage:+,}%".replace("-", "−") if percentage else "0%"


def level_label(channel: Channel) -> str:
    """The name and unit of a channel's level. A terrestrial link's is net of its transmitted power, if logged."""
    if channel.terrestrial:
        return "Net level (dB)"
    return "SNR (dB)" if channel.quantity == "snr" else "Power (dBm)"


def satellite_label(longitude: float) -> str:
    """A satellite by its longitude, as in `13°E`."""
    east = (longitude + 180) % 360 - 180
    return f"{round(abs(east), 1):g}°{'W' if east < 0 else 'E'}"


def place_label(latitude: float, longitude: float) -> str:
    """A place to about a kilometre, as in `44.40°N, 8.96°E`."""
    east = (longitude + 180) % 360 - 180
    return f"{abs(latitude):.2f}°{'S' if latitude < 0 else 'N'}, {abs(east):.2f}°{'W' if east < 0 else 'E'}"


def duration(seconds: int) -> str:
    """A length of time in the largest unit that divides it, as in `90 min`."""
    unit = next(unit for unit, unit_s in DURATION_UNITS_S.items() if seconds % unit_s == 0)
    return f"{seconds // DURATION_UNITS_S[unit]} {unit}"


def utc_time(time_ms: int) -> datetime:
    """Unix milliseconds as a time in UTC."""
    return datetime.fromtimestamp(time_ms / 1000, UTC)


def date_and_time(time: datetime) -> str:
    """A time to the minute, which a line break cannot split."""
    return f"{time:%d %b %Y, %H:%M}".replace(" ", "\N{NO-BREAK SPACE}")
