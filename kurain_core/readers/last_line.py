"""Whether a last line that has no line end is whole, or is still being written."""

import codecs
import re
from enum import Enum, auto

SAMPLE_BYTES = 2**15
ENOUGH_ROWS = 20
"""So many rows with the same decimals prove that the sender always writes them."""
BINARY_MAGIC = (b"PK\x03\x04", b"PAR1", b"CDF", b"\x89HDF", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
# Commas come last, since they may be decimal marks.
DELIMITERS = "\t;|, "
HAS_STAMP = re.compile(r"\d:\d\d|\d{8}|\d[-/.]\d\d?[-/.]\d")
DIGITS_AS_NINES = str.maketrans("012345678", "9" * 9)
NUMBER_SHAPE = re.compile(r"([+-]?9+)(?:[.,](9+))?")
NO_VALUE_SHAPES = ("nan", "null")


class LastLine(Enum):
    """What a text's own rows show of its last line."""

    WHOLE = auto()
    DOUBTFUL = auto()
    """It looks like the rows above, but could go on: `0` may become `0.2`."""
    SHORT = auto()
    """It looks like the start of the rows above."""
    CUT = auto()
    """It cannot be a whole row."""


def _codec(text: bytes) -> str:
    """A codec in which the text's line ends, separators and digits come out right."""
    if text.startswith(codecs.BOM_UTF16_LE) or text[1:8:2] == bytes(4):
        return "utf-16-le"
    if text.startswith(codecs.BOM_UTF16_BE) or text[0:8:2] == bytes(4):
        return "utf-16-be"
    return "latin-1"


def is_plain_text(text: bytes) -> bool:
    """Whether these are lines that end in single bytes, and so can be cut and joined as bytes."""
    return not text.startswith(BINARY_MAGIC) and 0 not in text[:8]


def whole_lines(text: bytes) -> bytes:
    """A text up to its last line end."""
    codec = _codec(text)
    feed = "\n".encode(codec)
    end = text.rfind(feed)
    end = max(end, text.rfind("\r".encode(codec), max(end, 0)))
    return text[: end + len(feed)] if end >= 0 else b""


def _shape(cell: str) -> str:
    return cell.strip().lower().translate(DIGITS_AS_NINES)


def _judge_cell(shape: str, above: list[str], *, levels: bool) -> LastLine:
    """Judge a line's last cell by the shapes of the cells above it."""
    number = NUMBER_SHAPE.fullmatch(shape)
    could_go_on = any(each.startswith(shape) and each != shape for each in (*above, *NO_VALUE_SHAPES))
    if shape in above:
        is_sure = not could_go_on and (levels or not number or number[2])
        return LastLine.WHOLE if is_sure else LastLine.DOUBTFUL
    if re.fullmatch(r"[+-]|[+-]?9+[.,]", shape):
        return LastLine.CUT
    if not could_go_on:
        lone_digit = levels and not above and shape.lstrip("+-") == "9"
        return LastLine.SHORT if lone_digit else LastLine.DOUBTFUL if number and not number[2] else LastLine.WHOLE
    numbers = [match for each in above if (match := NUMBER_SHAPE.fullmatch(each))]
    if number and numbers:
        decimals = {match[2] for match in numbers}
        lost_decimals = len(numbers) >= ENOUGH_ROWS and len(decimals) == 1 and None not in decimals
        lost_digits = levels and not number[2] and all(len(shape) < len(match[1]) for match in numbers)
        if lost_decimals or lost_digits:
            return LastLine.CUT
    return LastLine.SHORT


def _cells(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == " " else line.split(delimiter)


def _judge_line(line: str, above: list[str], *, levels: bool) -> LastLine:
    if line.lstrip().startswith("{"):
        return LastLine.CUT if line.count("{") > line.count("}") else LastLine.WHOLE
    if line.rstrip().endswith(("}", "]", ">", "\x03", "\x04")):
        return LastLine.WHOLE
    if not above:
        # Bare words are no start of a table, and the user should hear of such a file at once.
        starts_table = HAS_STAMP.search(line) or any(mark in line for mark in DELIMITERS.strip(" "))
        return LastLine.SHORT if starts_table else LastLine.WHOLE
    rows = [each for each in above if HAS_STAMP.search(each)]
    models = rows or above[-1:]
    delimiter = next((mark for mark in DELIMITERS if mark in models[-1]), " ")
    cells = _cells(line, delimiter)
    fewest_cells = min((len(_cells(each, delimiter)) for each in models if delimiter in each), default=1)
    if len(cells) < fewest_cells:
        # A header's names may hold spaces.
        return LastLine.CUT if rows or delimiter != " " else LastLine.SHORT
    if line.count('"') % 2:
        return LastLine.SHORT
    shapes = [_shape(_cells(each, delimiter)[-1]) for each in rows]
    if levels and not rows:
        # With no row above, the row's other levels show how levels are written.
        shapes = [
            shape for cell in cells[1:-1] if (match := NUMBER_SHAPE.fullmatch(shape := _shape(cell))) and match[2]
        ]
    return _judge_cell(_shape(cells[-1]), shapes, levels=levels)


def judge_last_line(text: bytes, *, levels: bool) -> LastLine:
    """Judge a file's last line by the rows above it. `levels` says that the values are levels, which change slowly."""
    if text.startswith(BINARY_MAGIC):
        return LastLine.WHOLE
    codec = _codec(text)
    if codec != "latin-1" and len(text) % 2:
        return LastLine.CUT
    sample = text[-SAMPLE_BYTES:].decode(codec, errors="ignore").replace("\0", "").rstrip("\x1a")
    if not sample or sample.endswith(("\n", "\r")):
        return LastLine.WHOLE
    *above, line = re.split(r"[\r\n]+", sample)
    if len(text) > SAMPLE_BYTES:
        del above[:1]
    if not line.strip():
        return LastLine.WHOLE
    return _judge_line(line, [each for each in above if each.strip()], levels=levels)


def holds_row(text: bytes) -> bool:
    """Whether a text is more than a header: it is long, or something in it looks like a stamp."""
    return len(text) > SAMPLE_BYTES or bool(HAS_STAMP.search(text.decode(_codec(text), errors="ignore")))
