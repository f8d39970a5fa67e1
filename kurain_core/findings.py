"""Findings: things to tell the user, each with a kind and fields.

Code chooses among findings by their kind, never by their text. The text is made last, in `pipeline/monitor/wording.py`
and `alert_wording.py`, so that rewording it changes no behaviour. A new kind needs a line here and one there.
A kind that comes once for each file or instrument also needs one in `pipeline/monitor/grouping.py`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Kind(Enum):
    """What a finding is about. Its fields are the arguments of the function that words it."""

    # The days of a span
    RAIN_STORED = auto()
    NO_RAIN_STORED = auto()
    PROVISIONAL_DAYS = auto()
    EMPTY_DAYS = auto()
    UNKNOWN_DAYS = auto()

    # What a file left unsaid
    ZONE_ASSUMED = auto()
    ENCODING_GUESSED = auto()
    POLARIZATION_ASSUMED = auto()
    EXTREMES_SWAPPED = auto()
    ONE_EXTREME = auto()
    DATE_ORDER_BORROWED = auto()
    RADAR_STAMPS_ASSUMED = auto()
    RADAR_RATE_ASSUMED = auto()
    RADAR_DEPTH_ASSUMED = auto()
    RADAR_LAW_ASSUMED = auto()

    # What is wrong with a file
    FILE_SET_ASIDE = auto()
    REWRITE_SET_ASIDE = auto()
    ARCHIVED_COPY_DAMAGED = auto()
    BAD_ROWS = auto()
    STRAY_ROWS = auto()
    ISOLATED_DAYS = auto()
    INSTRUMENT_LEFT_OUT = auto()

    # What makes the rain wrong
    READINGS_OVERLAP = auto()
    CHANGES_ONLY = auto()
    STAMPS_COLLAPSE = auto()
    GAUGE_OFF_SCALE = auto()
    GAUGE_IMPLAUSIBLE = auto()

    # What the stages set aside or did without
    SENSOR_SET_ASIDE = auto()
    RAIN_IN_DOUBT = auto()
    GAUGE_SET_ASIDE = auto()
    UNLISTED_CHANNELS = auto()
    UNLISTED_GAUGES = auto()
    DUMPS_DISAGREE = auto()
    GAUGE_FILES_DISAGREE = auto()
    NO_GAIN_OFFSET = auto()
    NO_FREEZING_LEVEL = auto()
    CLIMATOLOGY_USED = auto()

    # What stands for several findings, or for those that have no room
    INSTRUMENTS_SET_ASIDE = auto()
    MORE_FILES_ALIKE = auto()
    MORE_ALIKE = auto()
    CAUSES_NOT_SHOWN = auto()
    DETAILS_NOT_SHOWN = auto()

    # What the next run would do
    NOT_PULLED = auto()
    STALE = auto()

    # What an export or a map lacks
    EXPORT_LACKS_DAYS = auto()
    EXPORT_OUTDATED = auto()
    CHANNELS_WITHOUT_METHOD = auto()
    DAYS_WITHOUT_METHOD = auto()
    SECOND_FILE_WRITTEN = auto()
    MAP_LACKS_DAYS = auto()
    MAP_OUTDATED = auto()
    MAP_LEFT_OUT_GAUGES = auto()
    MAP_LACKS_GAUGES = auto()
    MAP_LACKS_RADAR = auto()
    MAP_FELL_BACK = auto()
    MAP_FAR_FLUNG = auto()

    # What raises an alert
    DUMPS_MISSING = auto()
    RUN_UNFINISHED = auto()
    TOO_FEW_RATES = auto()
    NETWORK_REJECTED = auto()
    ARPEGE_UNUSED = auto()
    FEED_SILENT = auto()
    SENSORS_SILENT = auto()
    UPDATES_STOPPED = auto()
    CANNOT_WARN = auto()

    NOTE = auto()
    """An error or a line that a pull or a stage has worded itself. It is passed on unread."""


@dataclass(init=False)
class Finding:
    """One thing to tell the user, such as `Finding(Kind.PROVISIONAL_DAYS, days=days)`."""

    kind: Kind
    fields: dict[str, Any]

    def __init__(self, kind: Kind, /, **fields: Any) -> None:
        self.kind = kind
        self.fields = fields


def as_notes(messages: Iterable[object]) -> list[Finding]:
    """A `NOTE` for each message that comes already worded."""
    return [Finding(Kind.NOTE, message=message) for message in messages]
