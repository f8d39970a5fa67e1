"""A campaign's folder into a Campaign, with errors that name the file and line."""

from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from kurain_core.campaign.campaign import Campaign
from kurain_core.campaign.gauges import Gauge
from kurain_core.campaign.section import Section
from kurain_core.campaign.sensors import Channel
from kurain_core.campaign.settings_file import explain, load_settings
from kurain_core.errors import KurainError
from kurain_core.ingest.tables import plain_name, read_rows

Model = TypeVar("Model", bound=Section)


def _records(path: Path, model: type[Model]) -> list[tuple[int, Model]]:
    fields = model.model_fields
    records = []
    for row in read_rows(path, [name for name, field in fields.items() if field.is_required()]):
        try:
            records.append((row.line, model.model_validate({k: v for k, v in row.values.items() if k in fields})))
        except ValidationError as error:
            problem = error.errors()[0]
            raise KurainError(f"{path}, line {row.line}", explain(problem), "Correct that row.") from None
    return records


def _channels(path: Path) -> tuple[Channel, ...]:
    rows = sorted(_records(path, Channel), key=lambda row: (row[1].sensor_id, plain_name(row[1].channel), row[1].key))
    if not any(channel.role == "signal" for _, channel in rows):
        raise KurainError(path, "it lists no signal channel", "Add one row for each channel of each dish.")
    channels = [channel for _, channel in rows]
    for index, ((line, earlier), (other_line, later)) in enumerate(pairwise(rows)):
        same = (earlier.sensor_id, plain_name(earlier.channel)) == (later.sensor_id, plain_name(later.channel))
        if not same or earlier.to_ms <= later.from_ms:
            continue
        # One row ending on the day that the next starts is how people write a change.
        ends, starts = earlier.valid_to, later.valid_from
        if ends and starts and earlier.from_ms < later.from_ms and ends - starts <= timedelta(days=1):
            channels[index] = earlier.model_copy(update={"valid_to": starts})
        else:
            raise KurainError(
                f"{path}, line {max(line, other_line)}",
                f"channel {later.channel} of {later.sensor_id} is already on line {min(line, other_line)}",
                "Remove one row, or give them valid_from and valid_to dates that do not overlap.",
            )
    return tuple(channels)


def _gauges(path: Path) -> tuple[Gauge, ...]:
    gauges: dict[str, Gauge] = {}
    for line, gauge in _records(path, Gauge) if path.exists() else []:
        if gauges.setdefault(gauge.gauge_id, gauge) is not gauge:
            raise KurainError(f"{path}, line {line}", f"gauge {gauge.gauge_id} is listed twice", "Remove one row.")
    return tuple(gauges[name] for name in sorted(gauges))


def load_campaign(folder: Path) -> Campaign:
    if not folder.is_dir():
        raise KurainError(folder, "there is no such folder", "Give a campaign's folder; `kurain init` starts one.")
    folder = folder.resolve()
    settings = load_settings(folder / "campaign.toml")
    campaign = Campaign(folder, settings, _channels(folder / "sensors.csv"), _gauges(folder / "gauges.csv"))
    sensors = {channel.sensor_id for channel in campaign.channels}
    for interval in settings.calibration.intervals:
        if interval.sensor_id not in sensors:
            raise KurainError(
                folder / "campaign.toml",
                f"calibration.intervals names sensor {interval.sensor_id}, which sensors.csv does not list",
                "Correct its sensor_id.",
            )
    return campaign
