"""What a warning holds, and where the warnings in force are stored."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from kurain_core.pipeline.live.snapshot import PREFIX
from kurain_core.store.objects import MissingObjectError, Objects

KEY = f"{PREFIX}warnings.json"
PlaceKind = Literal["sensor", "area"]
State = Literal["crossed", "unknown", "over", "withdrawn"]
"""A warning is in force while it is `crossed` or `unknown`. It is `withdrawn` if its place is no longer watched."""


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Reading(_Record):
    """The rain at one place, in a window as long as a threshold's duration."""

    end: datetime
    rain_mm: float
    """The rain of the window's known minutes."""
    low_mm: float | None
    high_mm: float | None
    """The 90% range of `rain_mm`. A bound is None where it is not known."""
    known_share: float
    """Of the time; for an area, of its ground and the time."""
    saturated: bool
    """Whether the rain was too heavy to measure in some minute, which makes `rain_mm` a lower bound."""


class Neighbours(_Record):
    """How many sensors nearby could be asked about a reading, and how many of them had heavy rain too."""

    asked: int
    agreeing: int

    @property
    def verdict(self) -> Literal["agree", "disagree", "none"]:
        """Whether at least half of them agree; `none` if there was none to ask."""
        if not self.asked:
            return "none"
        return "agree" if 2 * self.agreeing >= self.asked else "disagree"


class RainWarning(_Record):
    """A threshold that was crossed at one sensor or area."""

    name: str
    """The threshold's name."""
    depth_mm: float
    minutes: int
    kind: PlaceKind
    place_id: str
    latitude: float
    longitude: float
    state: State
    since: datetime
    """The update that found it crossed."""
    reading: Reading
    """The wettest recent window, or the last such if the state is `unknown`. Once it is over, the newest window."""
    neighbours: Neighbours
    highest_mm: float
    """The highest reading since it was crossed."""
    high_at: datetime
    """The last update that found the rain near the threshold or above it."""
    changed_at: datetime
    """The update that gave it its present state."""
    was_unknown: bool = False
    """Whether it has ever been `unknown`, which is announced only once."""

    @property
    def key(self) -> tuple[str, PlaceKind, str]:
        """What makes two warnings the same one."""
        return self.name, self.kind, self.place_id


class Warnings(_Record):
    """A campaign's warnings after one update."""

    time: datetime | None = None
    """When they were judged. None if they never were."""
    in_force: tuple[RainWarning, ...] = ()
    """Those that are furthest above their thresholds come first."""
    changes: tuple[RainWarning, ...] = ()
    """Those that this update found newly crossed, unknown, over or withdrawn."""
    ended: tuple[RainWarning, ...] = ()
    """Those that ended so lately that the same rain could raise them again."""


def read_warnings(objects: Objects) -> Warnings:
    """The warnings of the last update, or none if the store holds no sound record of them."""
    try:
        return Warnings.model_validate_json(objects.get(KEY))
    except (MissingObjectError, ValidationError):
        return Warnings()


def save_warnings(objects: Objects, warnings: Warnings) -> None:
    """Store the warnings, for the page and for the next update."""
    objects.put(KEY, warnings.model_dump_json().encode())
