"""Any dump or gauge file into readings: unpack it, and choose its reader."""

from types import ModuleType

from kurain_core.campaign.input_settings import InputSettings
from kurain_core.ingest.readings import Readings, Shape, read_readings
from kurain_core.ingest.unpack import unpack

FORMATS: dict[str, ModuleType] = {}
"""Modules with `recognises(name, data)` and `read(name, data, shape, options)`, tried before the general reader."""


def read_file(name: str, data: bytes, shape: Shape, options: InputSettings) -> Readings:
    name, data = next(unpack(name, data))
    for module in FORMATS.values():
        if module.recognises(name, data):
            return module.read(name, data, shape, options)
    return read_readings(name, data, shape)
