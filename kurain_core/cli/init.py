"""`kurain init`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from kurain_core.errors import KurainError

SETTINGS = """\
# Every setting has a default; docs/settings.md lists them. Keys and passwords never go in this file.
name = {name}
# store = "s3://bucket/prefix"

[signals]
# source = "s3://bucket/dumps"

[freezing_level]
# Tried in order. "file" is freezing_level.csv; "arpege" needs KURAIN_ARPEGE_API_KEY in the environment.
sources = ["file", "arpege", "climatology"]
"""
SENSORS = (
    "sensor_id,channel,role,quantity,frequency_ghz,polarization,latitude,longitude,altitude_m,satellite_longitude\n"
)
GAUGES = "gauge_id,latitude,longitude,interval\n"
NEXT_STEPS = """\
Next:
  1. List each channel of each dish in sensors.csv, such as
       roof,high_h,signal,power,12.2,H,43.7,5.76,280,-5
       roof,low_h,radiometer,power,11.2,H,43.7,5.76,280,-5
  2. Put the dumps in signals/, as CSV with the columns time,sensor_id,high_h,low_h
  3. If you have gauges, list them in gauges.csv and put time,gauge_id,rain_mm files in gauges/
  4. Run `kurain run` on the folder"""


def init(
    folder: Annotated[Path, typer.Argument(help="Where the campaign goes. Files already there are kept.")],
) -> None:
    """Start a campaign's folder."""
    name = json.dumps(folder.resolve().name or "campaign", ensure_ascii=False)
    try:
        for subfolder in ("signals", "gauges"):
            (folder / subfolder).mkdir(parents=True, exist_ok=True)
        for file, text in {
            "campaign.toml": SETTINGS.format(name=name),
            "sensors.csv": SENSORS,
            "gauges.csv": GAUGES,
        }.items():
            if (folder / file).exists():
                typer.echo(f"Kept {folder / file}")
            else:
                (folder / file).write_text(text, encoding="utf-8")
                typer.echo(f"Wrote {folder / file}")
    except OSError as error:
        raise KurainError(folder, f"cannot be written ({error.strerror})", "Choose another folder.") from None
    typer.echo(NEXT_STEPS)
