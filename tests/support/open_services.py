"""Loopback stand-ins for Météo-France's open bucket and for Open-Meteo, with the portal stand-in's weather."""

import json
import re
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from tests.support.portal import message, standard_height_m, true_level_m


class _Service:
    def __init__(self):
        # One entry for each coming request: None, "reset", "cut", or (status, body).
        self.faults = []
        self.requests = []
        self.bytes_sent = 0

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.service = self
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        self.url = f"http://127.0.0.1:{self._server.server_port}/base"
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        service = self.server.service
        service.requests.append(self.path)
        fault = service.faults.pop(0) if service.faults else None
        self.close_connection = fault in ("reset", "cut")
        if fault == "reset":
            return
        status, body, *headers = fault if isinstance(fault, tuple) else service.answer(self.path, self.headers)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers[0] if headers else {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        service.bytes_sent += len(body)
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, *_):
        pass


@cache
def package(run, grid):
    """Few levels, at 1°, and of the globe only a belt. Packed with CCSDS, as the real ones are."""
    latitudes, longitudes = {
        "01": (np.arange(72, 19, -1), np.arange(-32, 43)),
        "025": (np.arange(14, -1, -1), np.arange(360)),
    }[grid]
    rng, shape, messages = np.random.default_rng(0), (len(latitudes), len(longitudes)), []
    for step_h in range(0, 13, 3):
        level_m = true_level_m(latitudes[:, None], longitudes, run + timedelta(hours=step_h))
        for pressure_hpa in (300, 500, 700, 850, 1000):
            height_m = standard_height_m(pressure_hpa) + rng.normal(0, 10, shape)
            fields = [
                ("t", 273.15 + 0.0065 * (level_m - height_m), {}),
                ("t", rng.normal(0, 10, shape), {"paramId": 131}),  # wind
                ("z", height_m * 9.80665, {}),
            ]
            messages += [
                message(
                    name, pressure_hpa, run, step_h, latitudes, longitudes, values, packingType="grid_ccsds", **keys
                )
                for name, values, keys in fields
            ]
    return b"".join(messages)


class Bucket(_Service):
    def __init__(self, runs):
        super().__init__()
        self.runs = set(runs)
        self.honours_ranges = True
        self.spoil = lambda data: data

    def answer(self, path, headers):
        name = re.fullmatch(r"/base/(.+)/arpege/(01|025)/IP1/arpege__\2__IP1__(\w+)__\1\.grib2", path)
        run = name and datetime.strptime(name[1], "%Y-%m-%dT%H:%M:%S%z")
        if run not in self.runs or name[3] != {"01": "000H012H", "025": "000H024H"}[name[2]]:
            return 404, "<Error><Code>NoSuchKey</Code></Error>"
        data = self.spoil(package(run, name[2]))
        if not self.honours_ranges:
            return 200, data
        first, last = map(int, re.fullmatch(r"bytes=(\d+)-(\d+)", headers["Range"]).groups())
        if not (part := data[first : last + 1]):
            return 416, ""
        return 206, part, {"Content-Range": f"bytes {first}-{first + len(part) - 1}/{len(data)}"}


class OpenMeteo(_Service):
    def __init__(self):
        super().__init__()
        self.empty_days = set()

    @property
    def queries(self):
        return [dict(parse_qsl(urlsplit(path).query)) for path in self.requests]

    def answer(self, path, headers):
        query = self.queries[-1]
        first, last = (datetime.fromisoformat(query[end]).replace(tzinfo=UTC) for end in ("start_date", "end_date"))
        times = [first + timedelta(hours=hour) for hour in range(24 * ((last - first).days + 1))]
        places = []
        for north, east in zip(
            *(map(float, query[axis].split(",")) for axis in ("latitude", "longitude")), strict=True
        ):
            if query["models"] != "meteofrance_arpege_world" and north < 20:
                return 400, '{"error": true, "reason": "No data is available for this location"}'
            hourly, units = {"time": [f"{time:%Y-%m-%dT%H:%M}" for time in times]}, {"time": "iso8601"}
            levels_m = [None if time.date() in self.empty_days else true_level_m(north, east, time) for time in times]
            for variable in query["hourly"].split(","):
                name, pressure_hpa = re.fullmatch(r"(temperature|geopotential_height)_(\d+)hPa", variable).groups()
                height_m, is_height = round(standard_height_m(int(pressure_hpa))), name != "temperature"
                hourly[variable] = [
                    level and (height_m if is_height else round(0.0065 * (level - height_m), 3)) for level in levels_m
                ]
                units[variable] = "m" if is_height else "°C"
                if pressure_hpa == "925":
                    hourly[variable], units[variable] = [None] * len(times), "undefined"
            places.append(
                {"latitude": north, "longitude": east, "utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly}
            )
        return 200, json.dumps(places if len(places) > 1 else places[0])
