"""A loopback stand-in for Météo-France's ARPEGE portal.

Its weather is synthetic, with a known freezing level. Given the folder of real samples, its GRIB header, coverage
description and 404 body are the real ones, re-labelled; without it they come from ecCodes and from this file.
"""

import json
import re
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import eccodes
import numpy as np

KEY = "stand-in-key"
APPLICATION_ID = "stand-in-application"
LEVELS_HPA = (1000, 950, 925, 900, 850, 800, 750, 700, 650, 600, 550, 500, 450, 400, 350, 300, 200, 100)
# South, north, west, east and spacing.
GRIDS = {
    "MF-NWP-GLOBAL-ARPEGE-01-EUROPE-WCS": (20, 72, -32, 42, 0.1),
    "MF-NWP-GLOBAL-ARPEGE-025-GLOBE-WCS": (-90, 90, 0, 359.75, 0.25),
}
DESCRIPTION = """<CoverageDescriptions xmlns:g="http://www.opengis.net/gml/3.3/rgrid">
<g:GeneralGridAxis><g:coefficients>20 50</g:coefficients><g:gridAxesSpanned>height</g:gridAxesSpanned></g:GeneralGridAxis>
<g:GeneralGridAxis><g:coefficients>0 3600</g:coefficients><g:gridAxesSpanned>time</g:gridAxesSpanned></g:GeneralGridAxis>
</CoverageDescriptions>"""  # noqa: E501


def true_level_m(latitude, longitude, time):
    return 4800 - 45 * np.abs(latitude) + 300 * np.sin(np.radians(longitude)) + 20 * time.hour


def standard_height_m(pressure_hpa):
    return 44330.8 * (1 - (pressure_hpa / 1013.25) ** 0.190263)


def message(name, pressure_hpa, run, step_h, latitudes, longitudes, values, template=None, **keys):
    """One GRIB2 message; `values` is laid out as the two axes are, and NaN goes into a bitmap."""
    handle = eccodes.codes_new_from_message(template) if template else None
    handle = handle or eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
    values = np.broadcast_to(values, (len(latitudes), len(longitudes)))
    settings = {
        "paramId": {"t": 130, "z": 129, "gh": 156}[name],
        "level": pressure_hpa,
        "dataDate": int(f"{run:%Y%m%d}"),
        "dataTime": run.hour * 100,
        "forecastTime": step_h,
        "Ni": len(longitudes),
        "Nj": len(latitudes),
        "latitudeOfFirstGridPointInDegrees": float(latitudes[0]),
        "latitudeOfLastGridPointInDegrees": float(latitudes[-1]),
        "longitudeOfFirstGridPointInDegrees": float(longitudes[0]) % 360,
        "longitudeOfLastGridPointInDegrees": float(longitudes[-1]) % 360,
        "iDirectionIncrementInDegrees": abs(float(longitudes[1] - longitudes[0])),
        "jDirectionIncrementInDegrees": abs(float(latitudes[1] - latitudes[0])),
        "missingValue": 1e20,
        "bitmapPresent": int(np.isnan(values).any()),
        "bitsPerValue": 16,
    }
    for key, value in (settings | keys).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.nan_to_num(values, nan=1e20).ravel())
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded


class Clock:
    """Replaces the `time` module, so that waits are recorded and not spent."""

    def __init__(self):
        self.now_s = datetime(2026, 2, 10, 16, 19, 30, tzinfo=UTC).timestamp()
        self.waits_s = []

    def time(self):
        return self.now_s

    monotonic = time

    def sleep(self, seconds):
        if seconds:
            self.waits_s.append(seconds)
            self.now_s += seconds


class Portal:
    """`with Portal(runs) as portal:` serves at `portal.url` and `portal.token_url`."""

    def __init__(self, runs=(), samples=None):
        self.runs = set(runs)
        self.levels_hpa = LEVELS_HPA
        self.steps_h = range(49)
        self.unwritten_steps_h = set()  # listed, yet refused
        self.globe_boxes = "signed"  # or "east" (0 to 360 only), or "none"
        self.height_name = "z"
        # One entry for each coming request: None, "reset", "cut", or (status, body[, headers]).
        self.faults = []
        self.requests = []
        self.tokens = []
        self._template, self._description = None, DESCRIPTION
        self._fault = '<fault><Exception exceptionCode="NoSuchCoverage"/></fault>'
        if samples:
            self._template = next((samples / "grib").glob("ARP_*_850_202302020000_*")).read_bytes()
            self._description = (samples / "portal/DescribeCoverage_arome-om_height.xml").read_text()
            self._fault = (samples / "portal/error_404_NoSuchCoverage.xml").read_text()

    def __enter__(self):
        self._server = HTTPServer(("127.0.0.1", 0), _Handler)
        self._server.portal = self
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        base = f"http://127.0.0.1:{self._server.server_port}"
        self.url, self.token_url = f"{base}/wcs", f"{base}/token"
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, path, headers, form):
        url = urlsplit(path)
        if url.path == "/token":
            if headers["Authorization"] != f"Basic {APPLICATION_ID}" or form != b"grant_type=client_credentials":
                return 401, '{"error": "invalid_client"}'
            self.tokens.append(f"stand-in-token-{len(self.tokens)}")
            return 200, json.dumps({"access_token": self.tokens[-1], "token_type": "Bearer", "expires_in": 3600})
        if headers["apikey"] != KEY and headers["Authorization"] not in [f"Bearer {t}" for t in self.tokens[-1:]]:
            return 401, '{"code": "900901", "message": "Invalid Credentials"}'
        *_, service, operation = url.path.split("/")
        query = parse_qs(url.query)
        coverage = re.fullmatch(r"(TEMPERATURE|GEOPOTENTIAL)__ISOBARIC_SURFACE___(.+)", query["coverageid"][0])
        run = coverage and datetime.strptime(coverage[2], "%Y-%m-%dT%H.%M.%S%z")
        if service not in GRIDS or run not in self.runs or query["version"] != ["2.0.1"]:
            return 404, self._fault
        if operation == "DescribeCoverage":
            text = self._description.replace(">height<", ">pressure<")
            text = re.sub(r">20 50[\d ]*<", f">{' '.join(map(str, self.levels_hpa))}<", text)
            return 200, re.sub(r">0 3600[\d ]*<", f">{' '.join(str(3600 * h) for h in self.steps_h)}<", text)
        if query["format"] != ["application/wmo-grib"]:
            return 400, "<fault><message>Bad format</message></fault>"
        subsets = {s.split("(")[0]: [float(n) for n in s.split("(")[1][:-1].split(",")] for s in query["subset"]}
        return self._coverage(service, coverage[1], run, subsets)

    def _coverage(self, service, parameter, run, subsets):
        south, north, west, east, spacing = GRIDS[service]
        pressure_hpa, step_h = int(subsets["pressure"][0]), int(subsets["time"][0] / 3600)
        served = pressure_hpa in self.levels_hpa and step_h in set(self.steps_h) - self.unwritten_steps_h
        if "long" in subsets:
            if "GLOBE" in service:
                west, east = {"signed": (-180, 180), "east": (0, 359.75), "none": (0, 0)}[self.globe_boxes]
            served &= west <= subsets["long"][0] < subsets["long"][1] <= east
            served &= south <= subsets["lat"][0] < subsets["lat"][1] <= north
            (south, north), (west, east) = subsets["lat"], subsets["long"]
        else:
            spacing = 1.0  # coarser than the real whole grid, to keep the tests quick
            east = int(east)
        if not served:
            return 404, self._fault.replace("NoSuchCoverage", "InvalidSubsetting")
        latitudes = np.linspace(north, south, round((north - south) / spacing) + 1)
        longitudes = np.linspace(west, east, round((east - west) / spacing) + 1)
        height_m = standard_height_m(pressure_hpa)
        if parameter == "TEMPERATURE":
            level_m = true_level_m(latitudes[:, None], longitudes, run + timedelta(hours=step_h))
            name, values = "t", 273.15 + 0.0065 * (level_m - height_m)
        else:
            name, values = self.height_name, height_m * (9.80665 if self.height_name == "z" else 1)
        return 200, message(name, pressure_hpa, run, step_h, latitudes, longitudes, values, self._template)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        portal = self.server.portal
        form = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        portal.requests.append(self.path)
        fault = portal.faults.pop(0) if portal.faults else None
        if fault == "reset":
            return
        status, body, *headers = fault if isinstance(fault, tuple) else portal.answer(self.path, self.headers, form)
        body = body.encode() if isinstance(body, str) else body
        body = body[: len(body) // 2] if fault == "cut" else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers[0] if headers else {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass
