"""Small radar files, written as the CF and ODIM documents describe them."""

import io

import h5py
import numpy as np
import pandas as pd
import xarray as xr

NOON = pd.Timestamp("2024-06-01 12:00")
NOON_MS = 1_717_243_200_000
FIVE_MINUTES = pd.Timedelta("5min")
# On this sphere, a degree is 100 km in both directions.
PROJDEF = f"+proj=eqc +R={100_000 * 180 / np.pi}"


def _attributes(group, section, **values):
    attributes = group.require_group(section).attrs
    for name, value in values.items():
        if value is not None:
            attributes[name] = np.bytes_(value) if isinstance(value, str) else value


def odim(stored, quantity="RATE", end=NOON, length=FIVE_MINUTES, west=0.0, level="data1", where=(), how=(), **what):
    """A composite of 10 km cells whose south-west corner lies on the equator."""
    stored = np.asarray(stored)
    rows, columns = stored.shape
    east = west + columns / 10
    corners = {"LL_lon": west, "UL_lon": west, "UR_lon": east, "LR_lon": east}
    corners |= {"LL_lat": 0.0, "LR_lat": 0.0, "UL_lat": rows / 10, "UR_lat": rows / 10}
    size = {"xsize": columns, "ysize": rows, "xscale": 1e4, "yscale": 1e4}
    start = end - length
    times = {"startdate": f"{start:%Y%m%d}", "starttime": f"{start:%H%M%S}"}
    times |= {"enddate": f"{end:%Y%m%d}", "endtime": f"{end:%H%M%S}"}
    nominal = what.pop("nominal", end)
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs["Conventions"] = np.bytes_("ODIM_H5/V2_2")
        _attributes(file, "what", object=what.pop("object", "COMP"), date=f"{nominal:%Y%m%d}", time=f"{nominal:%H%M%S}")
        _attributes(file, "where", **{"projdef": PROJDEF} | corners | size | dict(where))
        _attributes(file, "how", **dict(how))
        file.create_dataset("dataset1/data1/data", data=stored, compression="gzip")
        _attributes(file["dataset1"], "what", **times)
        packing = {"quantity": quantity, "gain": 1.0, "offset": 0.0, "nodata": 255.0, "undetect": 254.0}
        _attributes(file["dataset1/data1" if level == "data1" else "dataset1"], "what", **packing | what)
    return buffer.getvalue()


def cf(values, name="rain", units="mm/h", first=NOON, step="5min"):
    """A dataset of [time, lat, lon] on cells of 0.1 degrees, whose south-west corner lies at 0, 0."""
    values = np.asarray(values, float)
    count, rows, columns = values.shape
    coordinates = {
        "time": pd.date_range(first, periods=count, freq=step),
        "lat": 0.05 + np.arange(rows) / 10,
        "lon": 0.05 + np.arange(columns) / 10,
    }
    dataset = xr.Dataset({name: (("time", "lat", "lon"), values, {"units": units} if units else {})}, coordinates)
    dataset["time"].encoding["units"] = "seconds since 2024-01-01"
    return dataset


def as_bytes(dataset, folder, **options):
    path = folder / "made.nc"
    dataset.to_netcdf(path, **options)
    data = path.read_bytes()
    path.unlink()
    return data
