"""A campaign: its settings, its channels and its gauges."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from kurain_core.campaign.areas import AreaFile, read_areas
from kurain_core.campaign.gauges import Gauge
from kurain_core.campaign.sensors import Channel, DishChannel, TerrestrialChannel
from kurain_core.campaign.settings import Settings
from kurain_core.retrieval.terrestrial.masts import Masts
from kurain_core.retrieval.wet_dry.shared_path import shared_paths


@dataclass(frozen=True)
class Network:
    """The channels in service on a day, sorted by sensor and channel.

    Its properties refer to a channel by its position in `channels`, which is also its row in a day's arrays.
    """

    channels: tuple[Channel, ...]
    _shared_paths: dict[float, list[tuple[int, int]]] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def description(self) -> str:
        """A digest that changes whenever any channel's row of sensors.csv does."""
        rows = "\n".join(channel.model_dump_json(exclude_none=True) for channel in self.channels)
        return hashlib.sha256(rows.encode()).hexdigest()

    @cached_property
    def dishes(self) -> dict[int, DishChannel]:
        """The dishes' channels, by position."""
        return {index: each for index, each in enumerate(self.channels) if isinstance(each, DishChannel)}

    @cached_property
    def terrestrial(self) -> dict[int, TerrestrialChannel]:
        """The terrestrial links' channels, by position."""
        return {index: each for index, each in enumerate(self.channels) if isinstance(each, TerrestrialChannel)}

    @cached_property
    def masts(self) -> Masts:
        """The terrestrial channels' paths, as arrays."""
        channels = self.terrestrial.values()
        paths = np.array([(*each.ends, each.path_km, each.frequency_ghz) for each in channels]).reshape(-1, 6)
        _, link_of = np.unique([each.sensor_id for each in channels], return_inverse=True)
        return Masts(paths[:, :4], paths[:, 4], paths[:, 5], link_of)

    @cached_property
    def radiometer_of(self) -> dict[int, int]:
        """For each signal channel that has one, the position of its radiometer channel.

        That is the one nearest in frequency, of those with the same sensor and polarization and a time in common.
        """
        radiometers = defaultdict(list)
        for index, channel in enumerate(self.channels):
            if channel.role == "radiometer":
                radiometers[channel.sensor_id, channel.polarization].append((index, channel))
        pairs = {}
        for index, signal in self.dishes.items():
            candidates = [
                (abs(radiometer.frequency_ghz - signal.frequency_ghz), position)
                for position, radiometer in radiometers[signal.sensor_id, signal.polarization]
                if radiometer.from_ms < signal.to_ms and signal.from_ms < radiometer.to_ms
            ]
            if signal.role == "signal" and signal.quantity == "power" and candidates:
                _, pairs[index] = min(candidates)
        return pairs

    @cached_property
    def partner_of(self) -> dict[int, int]:
        """For each channel in a pair of signal and radiometer, the position of the other one."""
        return {radiometer: signal for signal, radiometer in self.radiometer_of.items()} | self.radiometer_of

    @cached_property
    def single_channels(self) -> list[int]:
        """The positions of the dishes' power channels that have no radiometer."""
        return [
            index
            for index, channel in self.dishes.items()
            if (channel.role, channel.quantity) == ("signal", "power") and index not in self.radiometer_of
        ]

    def shared_paths(self, within_m: float) -> list[tuple[int, int]]:
        """Pairs of dishes' signal channels that look through the same air; none when `within_m` is 0."""
        if within_m not in self._shared_paths:
            signals = [index for index, channel in self.dishes.items() if channel.role == "signal"]
            channels = [self.channels[index] for index in signals]
            sites = [(each.latitude, each.longitude, *each.look_deg) for each in channels]
            pairs = shared_paths(np.array(sites), within_m) if within_m and sites else np.empty((0, 2), int)
            self._shared_paths[within_m] = [(signals[first], signals[second]) for first, second in pairs]
        return self._shared_paths[within_m]


@dataclass(frozen=True)
class Campaign:
    """What a campaign's folder describes: its settings, and all its channels and gauges, past and present."""

    folder: Path
    settings: Settings
    channels: tuple[Channel, ...]
    gauges: tuple[Gauge, ...]
    _networks: dict[tuple[int, ...], Network] = field(default_factory=dict, repr=False, compare=False)

    @property
    def name(self) -> str:
        """The `name` setting, or else the folder's name."""
        return self.settings.name or self.folder.name

    @cached_property
    def has_dishes(self) -> bool:
        """Whether any channel is a dish's."""
        return not all(channel.terrestrial for channel in self.channels)

    @cached_property
    def has_terrestrial(self) -> bool:
        """Whether any channel is a terrestrial link's."""
        return any(channel.terrestrial for channel in self.channels)

    @cached_property
    def area_file(self) -> AreaFile:
        """The polygons of areas.geojson. They are read apart from the rest, so that a bad one stops no sensor."""
        places = np.array([(channel.latitude, channel.longitude) for channel in self.channels])
        return read_areas(self.folder, places.reshape(-1, 2))

    def locate(self, location: str) -> str:
        """Where a setting points. An address is returned as it is, and a path starts from the campaign's folder."""
        return location if "://" in location else str(self.folder / Path(location).expanduser())

    @cached_property
    def _dated_channels(self) -> list[int]:
        """The positions of the channels that are in service for a limited time."""
        return [index for index, channel in enumerate(self.channels) if channel.valid_from or channel.valid_to]

    def network_on(self, day: date) -> Network:
        """The channels in service on a day. Days with the same channels share one object, and so its caches."""
        absent = tuple(index for index in self._dated_channels if not self.channels[index].valid_on(day))
        if absent not in self._networks:
            skipped = set(absent)
            present = (channel for index, channel in enumerate(self.channels) if index not in skipped)
            self._networks[absent] = Network(tuple(present))
        return self._networks[absent]
