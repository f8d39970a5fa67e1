"""The command's errors and notes, in the words of a Python caller."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kurain_core.errors import KurainError

ARGUMENTS = {"--from": "first", "--to": "last", "--step": "step", "--method": "method", "--store": "store"}
OPTION = re.compile(rf"(?<![\w/-])({'|'.join(ARGUMENTS)})\b")


class KurainWarning(UserWarning):
    """There is a result, but something was set aside, assumed or missing."""


@contextmanager
def reporting(reword: Callable[[str], str] = str) -> Iterator[list[str]]:
    """Rewords an error. Otherwise, each note put in the list is a warning at the line that called kurain."""

    def worded(text: str) -> str:
        return OPTION.sub(lambda option: ARGUMENTS[option[0]], reword(text))

    notes: list[str] = []
    try:
        yield notes
    except KurainError as error:
        plain = KurainError(worded(error.where), worded(error.cause), worded(error.remedy))
        # The notes say why, as when every sensor was set aside.
        for note in notes:
            plain.add_note(worded(note))
        raise plain from None
    for note in dict.fromkeys(notes):
        # Every record's last day is provisional, and its rows' flags say so.
        if not note.startswith("Provisional"):
            warnings.warn(worded(note), KurainWarning, stacklevel=4)


def require(name: str, value: object, kinds: type | tuple[type, ...], wanted: str) -> None:
    if not isinstance(value, kinds):
        raise KurainError(name, f"it is of type {type(value).__name__}", f"Give {wanted}.")
