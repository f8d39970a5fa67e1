"""The marks that a draft leaves where only the user knows. Each fails validation, and says what belongs there."""

MARK = "TODO"
WANTED = {
    "role": "signal or radiometer (a band where the satellite is silent)",
    "quantity": "power (dBm) or snr (dB)",
    "frequency_ghz": "GHz as the satellite or the far end sends it",
    "polarization": "H or V or C",
    "latitude": "degrees north",
    "longitude": "degrees east",
    "altitude_m": "metres above sea level",
    "satellite_longitude": "degrees east (5W is -5)",
    "far_latitude": "degrees north of the far end",
    "far_longitude": "degrees east of the far end",
    "interval": "the time that each reading covers (5min or 1h)",
}


def mark(wanted: str) -> str:
    return f"{MARK} {wanted}"


def is_marked(value: object) -> bool:
    return isinstance(value, str) and value.startswith(f"{MARK} ")
