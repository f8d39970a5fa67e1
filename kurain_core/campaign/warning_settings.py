"""The `[[warnings]]` tables of campaign.toml."""

from collections import Counter
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from kurain_core.campaign.gauges import length_seconds
from kurain_core.campaign.section import StrictModel

SHORTEST_MINUTES = 5
LONGEST_MINUTES = 24 * 60
Places = Literal["all"] | tuple[str, ...]


class Threshold(StrictModel):
    """A depth of rain in a duration, at which `kurain now` warns. Write each as a `[[warnings]]` table."""

    name: str = Field(min_length=1, max_length=80)
    """The name that the warning goes out under, such as `"Flash flood"`. Each threshold needs its own."""
    depth_mm: float = Field(gt=0, le=2000)
    """The depth of rain at which to warn, in mm."""
    duration: str
    """The time in which that rain must fall, from `"5min"` to `"24h"`."""
    sensors: Places = ()
    """The sensors to watch: a list of their ids, or `"all"`. With neither `sensors` nor `areas`, all are watched."""
    areas: Places = ()
    """The areas of `areas.geojson` whose mean rain to watch: a list of their names, or `"all"`."""

    @property
    def minutes(self) -> int:
        """The duration, in minutes."""
        return length_seconds(self.duration) // 60

    @property
    def places(self) -> dict[Literal["sensor", "area"], Places]:
        """What is watched, of each kind of place."""
        return {"sensor": self.sensors if self.sensors or self.areas else "all", "area": self.areas}

    @field_validator("duration")
    @classmethod
    def _check_duration(cls, text: str) -> str:
        minutes, seconds = divmod(length_seconds(text), 60)
        if seconds or not SHORTEST_MINUTES <= minutes <= LONGEST_MINUTES:
            raise ValueError('it must be whole minutes or hours from 5min to 24h, such as "90min" or "6h"')
        return text

    @field_validator("sensors", "areas", mode="before")
    @classmethod
    def _as_names(cls, given: Any) -> Any:
        """A list of names as text. One name may stand alone, and an id may be written as a number."""
        if given == "all":
            return given
        names = given if isinstance(given, list | tuple) else [given]
        if not all(type(name) in (str, int) for name in names):
            raise ValueError('it must be "all" or a list of names in quotes')
        return tuple(dict.fromkeys(map(str, names)))

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if self.model_fields_set & {"sensors", "areas"} and not (self.sensors or self.areas):
            raise ValueError('its list is empty, so it would watch nothing; name a place, or write "all"')
        return self


def with_distinct_names(thresholds: tuple[Threshold, ...]) -> tuple[Threshold, ...]:
    """The thresholds, if no two share a name. A warning is known by that name from one run to the next."""
    for name, count in Counter(threshold.name for threshold in thresholds).items():
        if count > 1:
            raise ValueError(f'{count} thresholds have the name "{name}", and each needs its own')
    return thresholds
