"""The pipeline's stages, in the order in which they run. To add a stage, write its module and give it a line here.

Airflow reads this list each time it parses the DAGs. So the list only names the stages, and imports none of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kurain_core.campaign.settings import Settings


@dataclass(frozen=True)
class ListedStage:
    """What is known of a stage without importing it."""

    name: str
    """The stage's name, which is also the id of its Airflow task."""
    defined_at: str
    """Where its `Stage` is, as `module:NAME` below `kurain_core.pipeline.stages`."""
    has_task: Callable[["Settings", Path], bool] = lambda _settings, _folder: True
    """Whether a campaign's DAGs get a task for it, given its settings and its folder.

    An optional stage must also have no days when it is off.
    """


def _uses_radar(settings: "Settings", folder: Path) -> bool:
    """Whether a campaign has radar files, names a source of them, or merges those in its archive."""
    is_named = settings.radar_source != "radar"
    return is_named or (folder / "radar").exists() or "radar" in settings.maps.merge


STAGE_LIST = (
    ListedStage("ingest", "ingest:INGEST"),
    ListedStage("gauges", "gauges:GAUGES"),
    ListedStage("radar", "radar.stage:RADAR", _uses_radar),
    ListedStage("freezing_level", "freezing_level.stage:FREEZING_LEVEL"),
    ListedStage("check", "check.stage:CHECK"),
    ListedStage("rain_areas", "rain_areas.stage:RAIN_AREAS", lambda settings, _: bool(settings.meteosat.source)),
    ListedStage("segment", "segment.stage:SEGMENT"),
    ListedStage("long_rain", "long_rain:LONG_RAIN"),
    ListedStage("baseline", "baseline.stage:BASELINE"),
    ListedStage("calibrate", "calibrate.stage:CALIBRATE"),
    ListedStage("retrieve", "retrieve.stage:RETRIEVE"),
    ListedStage("compare", "compare:COMPARE"),
    ListedStage("drop_sizes", "drop_sizes:DROP_SIZES", lambda settings, _: settings.drop_sizes.enabled),
    ListedStage("maps", "maps:MAPS", lambda settings, _: settings.maps.enabled),
    ListedStage("area_steps", "area_steps:AREA_STEPS", lambda _, folder: (folder / "areas.geojson").exists()),
)


def follows_calibration(name: str) -> bool:
    """Whether a stage is `calibrate` or comes after it.

    Any day's plateau can change the gain offset of all days, and so the results of these stages for all days.
    """
    names = [stage.name for stage in STAGE_LIST]
    return names.index(name) >= names.index("calibrate")
