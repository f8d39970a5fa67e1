"""Reading campaign.toml, and saying what is wrong with it."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from kurain_core.campaign.marks import MARK, is_marked
from kurain_core.campaign.settings import Settings
from kurain_core.errors import KurainError

TABLE_HEADER = re.compile(r"\s*(?P<brackets>\[+)\s*(?P<name>[\w.-]+)\s*\]")
KEY = re.compile(r"\s*(?P<name>[\w.-]+)\s*=")
REPEATED_TABLES = ("warnings", "calibration.intervals")


def _holds_tables(value: object) -> bool:
    """Whether a value is a table or a list of tables, and so too long to quote."""
    return isinstance(value, dict) or (isinstance(value, list) and any(isinstance(each, dict) for each in value))


def explain(problem: Mapping[str, Any]) -> str:
    """One of pydantic's complaints in plain words."""
    name = ".".join(part for part in problem["loc"] if isinstance(part, str))
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    message = message.partition(", unable to parse")[0]
    if problem["type"] == "missing":
        return f"{name} is missing"
    if is_marked(problem["input"]):
        return f"{name} is not filled in ({problem['input']}); `kurain check` lists all that is left"
    if problem["type"] == "tuple_type" and isinstance(problem["input"], dict) and name in REPEATED_TABLES:
        return f"{name} is a list of tables, so write [[{name}]], with two pairs of brackets"
    if _holds_tables(problem["input"]):
        return f"{name}: {message}" if name else message
    return f"{name} is {problem['input']!r}, but {message}"


def _line_of(text: str, location: Sequence[str | int]) -> int:
    """The number of the line that sets a key, or failing that of the line that opens its table.

    `location` is pydantic's path to the key. A number in it counts the repeats of a `[[table]]`, from 0.
    """
    wanted = [part for part in location if isinstance(part, str)]
    wanted_repeat = 1 + next((part for part in location if isinstance(part, int)), 0)
    table: list[str] = []
    best_line = 1
    best_depth = 0
    repeats = 0
    for number, line in enumerate(text.splitlines(), start=1):
        if header := TABLE_HEADER.match(line):
            table = header["name"].split(".")
            path = table
            if header["brackets"] == "[[" and table == wanted[: len(table)]:
                repeats += 1
        elif key := KEY.match(line):
            path = table + key["name"].split(".")
        else:
            continue
        depth = min(len(path), len(wanted))
        if path[:depth] == wanted[:depth] and depth > best_depth and repeats in (0, wanted_repeat):
            best_line = number
            best_depth = depth
    return best_line


def _keys_beside(location: Sequence[str | int]) -> list[str]:
    """The names of all settings in the table that holds a key."""
    model: Any = Settings
    for part in location[:-1]:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            # A table may be optional or repeated, and is then an argument of its annotation.
            types = (annotation, *get_args(annotation))
            model = next(each for each in types if isinstance(each, type) and issubclass(each, BaseModel))
    return list(model.model_fields)


def fault(file: object, text: str, problem: Mapping[str, Any]) -> KurainError:
    """The error to show for one of pydantic's complaints about the settings, with its line and remedy."""
    location = problem["loc"]
    where = f"{file}, line {_line_of(text, location)}"
    name = ".".join(map(str, location))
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


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """A TOML file's text, and its parsed content. The file may be UTF-8 or UTF-16."""
    try:
        data = path.read_bytes()
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
        return text, tomllib.loads(text)
    except (OSError, UnicodeDecodeError) as error:
        raise KurainError(path, f"cannot be read ({error})", "Save it as readable UTF-8 text.") from None
    except tomllib.TOMLDecodeError as error:
        raise KurainError(path, f"it is not valid TOML: {error}", "Correct that line; text goes in quotes.") from None


def load_settings(path: Path) -> Settings:
    """The settings in a campaign.toml, or the defaults if there is no such file."""
    if not path.exists():
        return Settings()
    text, given = read_toml(path)
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        raise fault(path, text, error.errors()[0]) from None
