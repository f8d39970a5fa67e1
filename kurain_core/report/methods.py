"""What the name of each method means."""

from kurain_core.report import evidence
from kurain_core.report.section import Context

MEANINGS = {
    "dual": "rain from a dish's loss of power, with the sky's own noise removed by a second channel, the radiometer",
    "floor": "rain from a dish's loss of power, with the receiver's own noise (its noise floor) removed",
    "standard": "rain from a dish's loss of power, with no noise removed, which reads low in heavy rain",
    "snr": "rain from the fall in a dish's signal-to-noise ratio",
    "path": "rain from the loss of signal between two masts",
    "min_max": "rain from the lowest and highest signal between two masts in each interval",
    "msg": "rain from the loss of signal between two masts, with Meteosat's images showing when and where it was wet",
}
WET_DRY_MEANINGS = {
    "lstm": "a trained network that reads the signal as a sequence",
    "mlp": "a small trained network",
    "rolling_std": "a test of how much the signal varies",
    "kalman": "a comparison of a fast and a slow tracker of the signal",
}


def meanings(context: Context) -> dict[str, str]:
    """The meaning of each retrieval method that the report can name."""
    used = {row["method"] for row in evidence.scores(context).rows}
    used |= {name for row in evidence.channel_totals(context) for name in row["methods"].split(", ")}
    return {name: meaning for name, meaning in MEANINGS.items() if name in used}
