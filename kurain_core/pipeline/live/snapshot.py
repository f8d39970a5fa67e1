"""The latest figures as one stored object, which is cheap to read. It may be deleted: the next update rebuilds it."""

import io
import json
import zipfile
import zlib
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from kurain_core.pipeline.live.figures import Frames, Latest, Places, Sensors, Totals
from kurain_core.store.objects import MissingObjectError, Objects

PREFIX = "cache/now/"
KEY = f"{PREFIX}latest.npz"
FORMAT_VERSION = 1
_CLASSES = {each.__name__: each for each in (Latest, Sensors, Places, Totals, Frames)}


def write_latest(objects: Objects, latest: Latest) -> None:
    """Replace the stored figures. The object is a zip of NumPy arrays, with an outline of the rest in JSON."""
    arrays: dict[str, Any] = {}

    def describe(value: object) -> dict[str, object]:
        if is_dataclass(value):
            return {"class": type(value).__name__, **vars(value)}
        name = str(len(arrays))
        arrays[name] = value
        return {"array": name}

    outline = json.dumps({"format": FORMAT_VERSION, "latest": latest}, default=describe)
    sink = io.BytesIO()
    np.savez_compressed(sink, outline=np.frombuffer(outline.encode(), np.uint8), **arrays)
    objects.put(KEY, sink.getvalue())


def read_latest(objects: Objects) -> Latest | None:
    """The figures of the last update, as they were at its time. None if there are none that can be read."""
    try:
        with np.load(io.BytesIO(objects.get(KEY)), allow_pickle=False) as arrays:

            def rebuild(fields: dict[str, Any]) -> object:
                if "array" in fields:
                    return arrays[fields["array"]]
                return _CLASSES[fields.pop("class")](**fields) if "class" in fields else fields

            outline = json.loads(arrays["outline"].tobytes(), object_hook=rebuild)
    except (MissingObjectError, KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
    return outline["latest"] if outline.get("format") == FORMAT_VERSION else None
