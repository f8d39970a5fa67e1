"""Numbers as a report writes them."""

from kurain_core.campaign.sensors import Channel

UNDEFINED = "undefined"


def number(value: float | None, decimals: int = 1, missing: str = UNDEFINED) -> str:
    return missing if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def percent(share: float | None) -> str:
    """Never rounded to all or nothing."""
    if share is None:
        return UNDEFINED
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-6 else f"{share:.0%}"


def signed_percent(share: float | None) -> str:
    if share is None:
        return UNDEFINED
    return f"{round(share * 100):+,}%".replace("-", "−") if round(share * 100) else "0%"


def level_label(channel: Channel) -> str:
    """A terrestrial link's level is net of its transmitted power, where that is logged."""
    return "Net level (dB)" if channel.terrestrial else "SNR (dB)" if channel.quantity == "snr" else "Power (dBm)"


def duration(seconds: int) -> str:
    size, unit = next(pair for pair in ((86_400, "d"), (3600, "h"), (60, "min"), (1, "s")) if seconds % pair[0] == 0)
    return f"{seconds // size} {unit}"
