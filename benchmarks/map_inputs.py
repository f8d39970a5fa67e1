"""What the benchmarks of maps share: real link rain by the day, and pycomlink's maps of it."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from kurain_core.days import MINUTE_MS, Span
from kurain_core.evaluate.day_maps import MapChoice
from kurain_core.fields.observations import Observations
from kurain_core.fields.tracks import Track
from kurain_core.pipeline.run import run
from kurain_core.pipeline.workspace.mapping import mapper
from kurain_core.pipeline.workspace.workspace import Workspace

GERMAN = "data/terrestrial/german/example_cml_data.nc"
GERMAN_RADAR = "data/terrestrial/german/example_areal_reference_data.nc"


def retrieved(file: Path, folder: Path) -> Workspace:
    """A campaign of one file of links, run with the defaults."""
    if not folder.exists():
        (folder / "signals").mkdir(parents=True)
        (folder / "signals" / file.name).symlink_to(file.resolve())
        (folder / "campaign.toml").touch()
    run(Workspace(folder), Span())
    return Workspace(folder)


def link_rain(work: Workspace, day: date, step_minutes: int) -> tuple[Observations, list[str]]:
    """A day's observations as `kurain map` gets them, and the id of each link."""
    day_map = mapper(work, MapChoice.of(work.settings, step_minutes * MINUTE_MS)).day(day)
    return day_map.observations, day_map.names


def with_gauges(links: Observations, places: np.ndarray, rain_mm_h: np.ndarray) -> Observations:
    """The links, and gauges that know only the map's own steps."""
    quarters = links.quarters and with_gauges(links.quarters, places, np.full((len(places), 96), np.nan))
    return replace(
        links,
        tracks=[*links.tracks, *(Track(*place, *place) for place in places)],
        rain_mm_h=np.vstack([links.rain_mm_h, rain_mm_h]),
        error_mm_h=np.vstack([links.error_mm_h, np.full(rain_mm_h.shape, np.nan)]),
        lower_bound=np.vstack([links.lower_bound, np.zeros(rain_mm_h.shape, bool)]),
        is_gauge=np.append(links.is_gauge, np.ones(len(places), bool)),
        quarters=quarters,
    )


def peer_map(interpolator: Callable[..., np.ndarray], observations: Observations, places: np.ndarray) -> np.ndarray:
    """pycomlink's map from the middles of the tracks, as [place, step]. Negative rain is set to 0, in its favour."""
    latitude, longitude = np.array([track.middle for track in observations.tracks]).T
    # Its kriging cannot take two links with one middle, so each is moved by about a metre.
    latitude += np.random.default_rng(0).normal(0, 1e-5, len(latitude))
    maps_mm_h = np.full((len(places), observations.rain_mm_h.shape[1]), np.nan)
    for step, rain_mm_h in enumerate(observations.rain_mm_h.T.astype(float)):
        if np.isfinite(rain_mm_h).sum() > 8:
            maps_mm_h[:, step] = interpolator(longitude, latitude, rain_mm_h, xgrid=places[:, 1], ygrid=places[:, 0])
    return np.maximum(maps_mm_h, 0)
