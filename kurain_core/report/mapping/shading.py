"""Rain as colours: a scale, and small images on it."""

import base64
import io
from dataclasses import dataclass
from typing import Self

import numpy as np
from PIL import Image

UNKNOWN_COLOUR = "#cfcfcf"
DRY_COLOUR = "#ffffff"
# From yellow through blue to violet. They darken steadily, so they also read in grey.
WET_COLOURS = ("#f7fbbf", "#d9f0b0", "#addfb5", "#7acbbd", "#45b5c6", "#2a92c4", "#2c68b4", "#33449e", "#55268a")
# Totals have longer labels, so fewer fit across a phone.
TOTAL_LEVELS = 8
ROUND_STEPS = np.outer(10.0 ** np.arange(-1, 5), [1, 2, 5]).ravel()


@dataclass(frozen=True)
class ColourScale:
    """The least rain of each wet colour. Less than the first is white, and unknown is grey."""

    levels: tuple[float, ...]
    unit: str

    @classmethod
    def for_totals(cls, rain_mm: np.ndarray) -> Self:
        """Even steps that span some totals. They start well under the least, so that even rain looks even."""
        known_mm = rain_mm[np.isfinite(rain_mm)]
        low_mm, high_mm = (0.6 * known_mm.min(), np.percentile(known_mm, 99.5)) if len(known_mm) else (0, 1)
        wanted_mm = max(high_mm - low_mm, 1) / TOTAL_LEVELS
        step_mm = ROUND_STEPS[min(np.searchsorted(ROUND_STEPS, wanted_mm), len(ROUND_STEPS) - 1)]
        levels = (low_mm // step_mm + np.arange(TOTAL_LEVELS)) * step_mm
        return cls(tuple(levels.clip(0.1).round(1).tolist()), "mm")

    @property
    def key(self) -> list[tuple[str, str]]:
        """Each wet colour with its least rain, for a legend."""
        return [(colour, f"{level:g}") for colour, level in zip(WET_COLOURS, self.levels, strict=False)]

    def image(self, rain: np.ndarray) -> str:
        """Rain as [row from the top, column], as the data URI of a PNG with a pixel for each value."""
        shades = np.where(np.isfinite(rain), 1 + np.digitize(rain, self.levels), 0)
        picture = Image.fromarray(shades.astype(np.uint8))
        picture.putpalette(b"".join(bytes.fromhex(each[1:]) for each in (UNKNOWN_COLOUR, DRY_COLOUR, *WET_COLOURS)))
        sink = io.BytesIO()
        picture.save(sink, "png")
        return "data:image/png;base64," + base64.b64encode(sink.getvalue()).decode()


RATES = ColourScale((0.1, 0.5, 1, 2, 5, 10, 20, 50, 100), "mm/h")
"""One scale for every frame, so that a colour means the same in all of them."""
