"""The radar's rain along the sensors' paths in a period, gathered from many files."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from kurain_core.campaign.radar_settings import RadarSettings
from kurain_core.errors import KurainError
from kurain_core.readers.radar.along_paths import PathRain, Series
from kurain_core.readers.radar.files import read_radar_file
from kurain_core.readers.radar.images import Images
from kurain_core.store.objects import MissingObjectError


@dataclass(frozen=True)
class PathFiles:
    """The files that may hold rain along paths, and what is wrong with those that are set aside."""

    fetchers: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)
    """What gives each file's bytes, by the name that messages call it."""
    problems: Sequence[str] = ()


@dataclass
class Radar:
    """The radar's rain along the sensors' paths, and a message for each file that had a problem."""

    pieces: dict[str, list[Series]] = field(default_factory=lambda: defaultdict(list))
    """Each sensor's series, one from each file, in the order of the files' names. Stamps end their intervals."""
    problems: list[str] = field(default_factory=list)


def _ends_ms(stamps_ms: np.ndarray, settings: RadarSettings) -> np.ndarray:
    """The end of each stamp's interval, which is as long as the commonest time between stamps."""
    if not settings.share_after_stamp:
        return stamps_ms
    gaps_ms, counts = np.unique(np.diff(np.unique(stamps_ms)), return_counts=True)
    length_ms = gaps_ms[counts.argmax()] if len(gaps_ms) else settings.interval_ms
    return stamps_ms + round(settings.share_after_stamp * length_ms)


def read_radar(
    files: PathFiles, settings: RadarSettings, sensors: Collection[str], first_ms: int, last_ms: int
) -> Radar:
    """The rain in the intervals that end within a period. A file that cannot be used is named, and adds nothing."""
    radar = Radar(problems=list(files.problems))

    def wanted_series(content: Images | PathRain) -> list[tuple[str, Series]]:
        if isinstance(content, Images):
            return []
        if (readings := content.readings) and readings.bad_rows:
            rows = f"{readings.bad_rows:,} of its rows"
            radar.problems.append(f"{content.label}: {rows} cannot be read; {readings.first_problem}.")
        wanted = []
        for sensor_id, (stamps_ms, rain_mm) in content.series_of(sensors):
            end_ms = _ends_ms(stamps_ms, settings)
            within = (end_ms > first_ms) & (end_ms <= last_ms)
            if within.any():
                # Where all are within the period, the sensors go on sharing one array of times.
                wanted.append((sensor_id, (end_ms if within.all() else end_ms[within], rain_mm[within])))
        return wanted

    for label, fetch in sorted(files.fetchers.items()):
        try:
            parts = read_radar_file(label, fetch(), settings, wanted_series)
        except MissingObjectError:  # withdrawn since it was listed
            continue
        except KurainError as error:
            radar.problems.append(str(error))
            continue
        for part in parts:
            for sensor_id, series in part:
                radar.pieces[sensor_id].append(series)
    return radar
