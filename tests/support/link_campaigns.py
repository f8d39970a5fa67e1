"""Terrestrial links under known rain, as the operators' loggers would record them."""

import numpy as np
import pandas as pd
import xarray as xr

from kurain_core.retrieval.terrestrial.masts import Masts
from tests.support.campaigns import START, kurain, make_campaign, save, stored_rain
from tests.support.cml_files import LINK_HEADER

# ITU-R P.838-3 at 15 GHz, vertical.
K, ALPHA, LENGTH_KM = 0.05008, 1.044, 10
DRY_DBM, SENT_DBM = -45.0, 10.0


def shower(days, start, minutes, peak_mm_h=20):
    """Rain for each minute: a gusty bell, and exactly none outside it."""
    rain_mm_h = np.zeros(1440 * days)
    rain_mm_h[start : start + minutes] = peak_mm_h * np.hanning(minutes) * (1 + 0.2 * np.sin(np.arange(minutes) / 2))
    return rain_mm_h


def path_db(rain_mm_h):
    return K * LENGTH_KM * rain_mm_h**ALPHA


def rate_mm_h(fade_db):
    return (np.maximum(fade_db, 0) / (K * LENGTH_KM)) ** (1 / ALPHA)


def logged(fade_db, noise_db=0.05, seed=0):
    """The received level at each minute."""
    level_dbm = DRY_DBM - fade_db + np.random.default_rng(seed).normal(0, noise_db, len(fade_db))
    return pd.DataFrame(
        {"rsl": level_dbm.round(2)}, pd.date_range(START, periods=len(fade_db), freq="min", name="time")
    )


def with_power_control(link):
    """The transmitter makes up for the first 6 dB of a fade, in whole steps."""
    raised_db = (DRY_DBM - link.rsl).round().clip(0, 6)
    return link.assign(rsl=(link.rsl + raised_db).round(2), tsl=SENT_DBM + raised_db)


def by_quarters(link, *statistics):
    """Stamped at each quarter's end."""
    quarters = link.resample("15min", label="right").agg(list(statistics)).round(3)
    return quarters.set_axis([f"{level}_{name.replace('mean', 'avg')}" for level, name in quarters], axis=1)


def _longitudes(links):
    """Side by side, 700 m apart, from south to north."""
    return (8 + 0.01 * np.arange(len(links))).round(2)


def listed(links):
    return [f"{name},a,15,V,50,{east},50.09,{east},10" for name, east in zip(links, _longitudes(links), strict=True)]


def save_links(links, folder, name=""):
    for sensor_id, link in links.items():
        save(link.assign(sensor_id=sensor_id, channel="a").reset_index(), folder / f"signals/{sensor_id}{name}.csv")


def csv_campaign(folder, links, settings=""):
    make_campaign(folder, channels=listed(links), settings=settings, header=LINK_HEADER.strip() + ",length_km")
    save_links(links, folder)
    return folder


def netcdf_campaign(folder, links):
    """One OpenSense file, and nothing else."""
    rows = pd.concat({(name, "a"): link.tz_localize(None) for name, link in links.items()})
    data = xr.Dataset.from_dataframe(rows.rename_axis(["cml_id", "sublink_id", "time"])).sel(cml_id=list(links))
    east = _longitudes(links)
    sites = {"site_0_lat": 50.0, "site_0_lon": east, "site_1_lat": 50.09, "site_1_lon": east, "length": 10_000.0}
    data = data.assign_coords({name: ("cml_id", np.broadcast_to(value, len(links))) for name, value in sites.items()})
    for name, value in {"frequency": 15_000.0, "polarisation": "vertical"}.items():
        data.coords[name] = (("cml_id", "sublink_id"), np.full((len(links), 1), value))
    (folder / "signals").mkdir(parents=True)
    data.to_netcdf(folder / "signals/links.nc")
    return folder


def rain_of(folder):
    """Run the command. Each link's rows, by minutes since START."""
    done = kurain("run", folder)
    assert done.code == 0, done.text
    rain = stored_rain(folder)
    rain.index = (rain.time - START).dt.total_seconds().rename("minute") / 60
    return dict(list(rain.groupby("sensor_id")))


def masts_at(north_km, link_of=None):
    """Parallel links of 10 km at 15 GHz, so far north of the equator."""
    latitude = np.asarray(north_km) / 111.195
    ends = np.column_stack(np.broadcast_arrays(latitude, 0.0, latitude, 0.09))
    link_of = np.arange(len(ends)) if link_of is None else np.array(link_of)
    return Masts(ends, np.full(len(ends), 10.0), np.full(len(ends), 15.0), link_of)
