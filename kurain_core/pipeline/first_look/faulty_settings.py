"""A campaign.toml with faults: every one of them, and the settings that are left."""

import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from kurain_core.campaign.settings import Settings
from kurain_core.campaign.settings_file import _keys_beside, _line_of, explain
from kurain_core.errors import KurainError
from kurain_core.pipeline.first_look.marks import MARK, is_marked


def _remove(table: Any, location: tuple[str | int, ...]) -> bool:
    if not (location and isinstance(table, dict) and location[0] in table):
        return False
    if not _remove(table[location[0]], location[1:]):
        del table[location[0]]
    return True


def _fault(text: str, problem: Mapping[str, Any]) -> KurainError:
    location = problem["loc"]
    where, name = f"campaign.toml, line {_line_of(text, location)}", ".".join(map(str, location))
    if problem["type"] == "extra_forbidden":
        # The value is not quoted back: it may be a secret put here by mistake.
        known = _keys_beside(location)
        close = get_close_matches(str(location[-1]), known, n=1)
        remedy = f"Did you mean {close[0]}?" if close else f"The settings here are {', '.join(known)}."
        return KurainError(where, f"there is no setting {name}", remedy)
    if is_marked(problem["input"]):
        wanted = problem["input"].removeprefix(f"{MARK} ")
        return KurainError(where, f"{name} is not filled in", f"Replace the {MARK} with {wanted}.")
    return KurainError(where, explain(problem), "Correct it, or remove the line to get the default.")


def usable_settings(path: Path) -> tuple[Settings, list[KurainError]]:
    """Each faulty setting takes its default. A file that is not TOML is left for the campaign's loader to name."""
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        given = tomllib.loads(text)
    except (OSError, ValueError):
        return Settings(), []
    faults: list[KurainError] = []
    while True:
        try:
            settings = Settings.model_validate(given)
            break
        except ValidationError as error:
            problem = error.errors()[0]
        faults.append(_fault(text, problem))
        if not _remove(given, problem["loc"]):
            return Settings(), faults
    if is_marked(rain := settings.gauges.columns.get("rain_mm")):
        faults.append(_fault(text, {"loc": ("gauges", "columns", "rain_mm"), "type": "", "input": rain}))
    return settings, faults
