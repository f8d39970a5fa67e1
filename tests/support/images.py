"""Made Meteosat images: a plain grid near the equator, and SEVIRI's binary formats filled in field by field."""

import struct

import numpy as np
import pandas as pd
import xarray as xr

# Pixels of 0.03°, with edges at multiples of it.
LATITUDE, LONGITUDE = 0.015 + 0.03 * np.arange(-10, 10), 0.015 + 0.03 * np.arange(-10, 15)
NOON = "2024-06-01T12:00"


def image(times=(NOON,), west=0.0, east=0.0):
    """In percent: clear ground, with a raining cloud between two meridians."""
    cloud = np.broadcast_to((west < LONGITUDE) & (east > LONGITUDE), (len(times), len(LATITUDE), len(LONGITUDE)))
    bands = {"VIS006": np.where(cloud, 80.0, 10.0), "IR_016": np.where(cloud, 20.0, 15.0)}
    return xr.Dataset(
        {name: (("time", "lat", "lon"), values, {"units": "%"}) for name, values in bands.items()},
        {"time": pd.to_datetime(list(times)), "lat": LATITUDE, "lon": LONGITUDE},
    )


# Days since 1958 and milliseconds of the day, for NOON.
DAY, MS = 24258, 43_200_000
SLOPE = 0.02


def _ten_bits(counts):
    bits = (counts[..., None] >> np.arange(9, -1, -1)) & 1
    return np.packbits(bits.reshape(len(counts), -1).astype(np.uint8), axis=1)


def _describe(header):
    header["SatelliteStatus"]["SatelliteDefinition"]["SatelliteId"] = 324
    header["GeometricProcessing"]["EarthModel"] = (2, 6378.169, 6356.5838, 6356.5838)
    planned = header["ImageAcquisition"]["PlannedAcquisitionTime"]
    for name, ms in (("TrueRepeatCycleStart", MS + 9000), ("PlannedRepeatCycleEnd", MS + 909_000)):
        planned[name]["Days"], planned[name]["Milliseconds"] = DAY, ms
    header["ImageDescription"]["ReferenceGridVIS_IR"] = (3712, 3712, 3.0004032, 3.0004032, 2)
    header["ImageDescription"]["Level15ImageProduction"]["PlannedChanProcessing"] = 2
    header["ImageDescription"]["Level15ImageProduction"]["ImageProcDirection"] = 1  # south to north
    header["RadiometricProcessing"]["Level15ImageCalibration"]["CalSlope"] = SLOPE


def _trailer(kind, part=None):
    trailer = np.zeros(1, kind)
    summary = (trailer[part] if part else trailer)["ImageProductionStats"]["ActualScanningSummary"]
    for name in ("ForwardScanStart", "ForwardScanEnd"):
        summary[name]["Days"], summary[name]["Milliseconds"] = DAY, MS
    return trailer.tobytes()


def native(visible, near_infrared):
    """40 × 40 counts around 0°N 0°E, south-east first."""
    from satpy.readers.seviri_l1b_native_hdr import get_native_header, native_trailer

    header = np.zeros(1, get_native_header(with_archive_header=True))
    header["15_MAIN_PRODUCT_HEADER"]["FormatName"] = (b"FormatName                  : ", b"NATIVE")
    stated = {"SelectedBandIDs": "X-X---------", "NumberLinesHRV": 0, "NumberColumnsHRV": 0}
    stated |= {"NumberLinesVISIR": 40, "NumberColumnsVISIR": 40}
    sides = {"SouthLine": 1837, "NorthLine": 1876, "EastColumn": 1837, "WestColumn": 1876}
    for name, value in (stated | {f"{side}SelectedRectangle": at for side, at in sides.items()}).items():
        header["15_SECONDARY_PRODUCT_HEADER"][name]["Value"] = str(value)
    _describe(header["15_DATA_HEADER"])
    lead = bytes(56) + struct.pack(">HIBBB", DAY, MS, 1, 0, 0)
    rows = zip(_ten_bits(visible), _ten_bits(near_infrared), strict=True)
    body = b"".join(lead + line.tobytes() for pair in rows for line in pair)
    return header.tobytes() + body + _trailer(native_trailer, "15TRAILER")


def _hrit_file(kind, records, body):
    rest = b"".join(struct.pack(">BH", number, len(record) + 3) + record for number, record in records)
    return struct.pack(">BHBIQ", 0, 16, kind, 16 + len(rest), 8 * len(body)) + rest + body


def hrit(visible, near_infrared):
    """By file name: a scan with only its fifth segment, just north of the equator, each channel at one count."""
    from satpy.readers.seviri_l1b_native_hdr import hrit_epilogue, hrit_prologue

    prologue = np.zeros(1, hrit_prologue)
    _describe(prologue)
    files = {
        "_________-PRO______": _hrit_file(128, [], prologue.tobytes() + bytes(2000)),
        "_________-EPI______": _hrit_file(129, [], _trailer(hrit_epilogue)),
    }
    for name, number, count in (("VIS006", 1, visible), ("IR_016", 3, near_infrared)):
        records = [
            (1, struct.pack(">BHHB", 10, 3712, 464, 0)),
            (2, struct.pack(">32siiii", b"GEOS(+000.0)".ljust(32), -13642337, -13642337, 1856, 0)),
            (128, struct.pack(">hbHHHb", 324, number, 5, 1, 8, 0)),
            (129, struct.pack(">iHIBBB", 0, DAY, MS, 1, 0, 0) * 464),
        ]
        files[f"{name}___-000005___"] = _hrit_file(0, records, _ten_bits(np.full((1, 3712), count)).tobytes() * 464)
    return {f"H-000-MSG4__-MSG4________-{part}-202406011200-__": data for part, data in files.items()}
