"""The stage that gives each dish a freezing level for every hour, from the first source that has one."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kurain_core.campaign.campaign import Network
from kurain_core.campaign.freezing_settings import SourceName
from kurain_core.ingest.arpege.areas import ARCHIVE, BUCKET_ARCHIVE
from kurain_core.pipeline.freezing_sources import climatology, era5, file, grib, open_meteo, soundings
from kurain_core.pipeline.freezing_sources.arpege import Arpege
from kurain_core.pipeline.freezing_sources.source import HOURS, Site, Source, hours_ms
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace import Workspace
from kurain_core.store.fingerprint import digest_of

NAME = "freezing_level"
SOURCES: dict[SourceName, Source] = {
    "file": file,
    "arpege": Arpege(ARCHIVE),
    "arpege_bucket": Arpege(BUCKET_ARCHIVE),
    "open_meteo": open_meteo,
    "grib": grib,
    "era5": era5,
    "soundings": soundings.EACH_LAUNCH,
    "soundings_monthly": soundings.MONTHLY,
    "climatology": climatology,
}


def _plan(work: Workspace) -> dict[date, Inputs]:
    places: dict[int, str] = {}
    plan: dict[date, Inputs] = {}
    for day in work.signal_days():
        network = work.campaign.network_on(day)
        if id(network) not in places:
            places[id(network)] = digest_of(_places(network))
        bases = {}
        for name in work.settings.freezing_level.sources if network.dishes else ():
            bases[name], complete = SOURCES[name].basis(work, day)
            if complete:
                break
        plan[day] = {"sensors": places[id(network)], "order of sources": list(bases)} | {
            f"{name} source": inputs for name, inputs in bases.items()
        }
    return plan


def _places(network: Network) -> list[tuple[str, int, Site]]:
    """Where each dish stands, and from when."""
    return sorted({(row.sensor_id, row.from_ms, (row.latitude, row.longitude)) for row in network.dishes.values()})


def _sites_by_hour(network: Network, day: date) -> tuple[list[str], list[Site], NDArray[np.intp]]:
    """The sensors, the distinct sites, and the site of each sensor at each hour: a dish may be moved."""
    hours = hours_ms(day)
    sites: dict[Site, int] = {}
    by_sensor: dict[str, NDArray[np.intp]] = {}
    for sensor_id, from_ms, site in _places(network):
        index = sites.setdefault(site, len(sites))
        by_sensor.setdefault(sensor_id, np.full(HOURS, index))[hours >= from_ms] = index
    return list(by_sensor), list(sites), np.array(list(by_sensor.values()), np.intp).reshape(-1, HOURS)


def first_known(
    work: Workspace, day: date, names: Sequence[SourceName]
) -> tuple[list[str], NDArray[np.float32], NDArray[np.intp]]:
    """The sensors; for each and each hour, the level from the first of `names` to have one; and which that is."""
    sensors, sites, site_index = _sites_by_hour(work.campaign.network_on(day), day)
    level_m, source = np.full(site_index.shape, np.nan, np.float32), np.zeros(site_index.shape, np.intp)
    for number, name in enumerate(names):
        if not (unknown := np.isnan(level_m)).any():
            break
        if name == "file":
            offered_m = file.by_sensor_m(work, day, sensors)
        else:
            by_site_m = np.broadcast_to(SOURCES[name].levels_m(work, day, sites), (len(sites), HOURS))
            offered_m = np.take_along_axis(by_site_m, site_index, 0)
        level_m[unknown], source[unknown] = offered_m[unknown], number
    return sensors, level_m, source


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    names = work.settings.freezing_level.sources
    sensors, level_m, source = first_known(work, day, names)
    unknown = np.isnan(level_m)
    table = pa.table(
        {
            "sensor_id": pa.array(sensors, pa.string()).take(np.repeat(np.arange(len(sensors)), HOURS)),
            "time": pa.array(np.tile(hours_ms(day), len(sensors)), pa.timestamp("ms", "UTC")),
            "freezing_level_m": pa.array(level_m.ravel(), mask=unknown.ravel()),
            "source": pa.array(names).take(pa.array(source.ravel(), mask=unknown.ravel())),
        }
    )
    counts = np.bincount(source[~unknown], minlength=len(names)).tolist()
    by_source = {name: count for name, count in zip(names, counts, strict=True) if count}
    return {NAME: Output(table, {"sources": by_source, "unknown": int(unknown.sum())})}


FREEZING_LEVEL = Stage(NAME, version=1, plan=_plan, compute=_compute)
