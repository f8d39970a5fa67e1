"""gzip and zip, opened in bounded memory. A member's name is only ever a label, never a path."""

import io
import zipfile
import zlib
from collections.abc import Iterator

from isal import igzip, igzip_lib, isal_zlib

from kurain_core.errors import KurainError
from kurain_core.readers import limits

GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"
PIECE_BYTES = 2**22
GZIP_FLUSH = b"\0\0\xff\xff"
"""What a writer leaves at the end when it flushes a gzip member and keeps it open."""
GZIP_WINDOW = 31
"""The `wbits` by which zlib reads and writes gzip."""
PACKED_PIECE_BYTES = 2**15
SPLIT_IT = "Split it by day or by sensor."


def too_large(name: str, verb: str = "unpacks to") -> KurainError:
    """The error for a file that is over the limit on size."""
    return KurainError(name, f"it {verb} more than {limits.MAX_BYTES / 2**30:g} GiB", SPLIT_IT)


def gunzip(name: str, data: bytes, room_bytes: int | None = None) -> bytes:
    """The data with gzip undone, or as it is if it is not gzip. Unpacking stops with an error beyond `room_bytes`."""
    if not data.startswith(GZIP_MAGIC):
        return data
    pieces = []
    room_bytes = limits.MAX_BYTES if room_bytes is None else room_bytes
    # The last four bytes usually give the size, and one piece need not be copied to be joined.
    size = max(PIECE_BYTES, min(int.from_bytes(data[-4:], "little"), room_bytes) + 1)
    try:
        with igzip.open(io.BytesIO(data)) as stream:
            while piece := stream.read(size):
                pieces.append(piece)
                room_bytes -= len(piece)
                if room_bytes < 0:
                    raise too_large(name)
    except (OSError, EOFError, igzip_lib.IsalError) as error:  # type: ignore[misc]  # Its stub is wrong.
        raise KurainError(name, f"the gzip data is damaged or cut short ({error})", "Send the file again.") from None
    return b"".join(pieces)


def gunzip_so_far(data: bytes) -> bytes | None:
    """What can be unpacked of gzip data that is being appended to, and whose last member is not finished.

    None if it is damaged or too large, or if nothing shows that it comes in parts.
    """
    pieces = []
    size = 0
    in_parts = data.endswith(GZIP_FLUSH)
    member = isal_zlib.decompressobj(GZIP_WINDOW)
    for start in range(0, len(data), PACKED_PIECE_BYTES):
        packed = data[start : start + PACKED_PIECE_BYTES]
        while packed:
            try:
                pieces.append(member.decompress(packed))
            except isal_zlib.error:  # type: ignore[misc]  # Its stub is wrong.
                return None
            size += len(pieces[-1])
            if size > limits.MAX_BYTES:
                return None
            packed = member.unused_data
            if member.eof:
                in_parts = True
                member = isal_zlib.decompressobj(GZIP_WINDOW)
    return b"".join(pieces) if in_parts else None


def _is_litter(member: str) -> bool:
    """Whether a zip's member is a hidden file, a readme or the like, and so holds no data."""
    parts = member.lower().split("/")
    hidden = any(part.startswith((".", "~", "__macosx")) and part not in (".", "..") for part in parts)
    return hidden or parts[-1].startswith(("readme", "licen", "thumbs.db"))


def _members(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """The label and content of each data file in a zip, in name order. A workbook is a zip too, and stays whole."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > limits.MAX_ZIP_MEMBERS:
            raise KurainError(name, f"it holds more than {limits.MAX_ZIP_MEMBERS:,} files", SPLIT_IT)
        if sum(member.file_size for member in members) > limits.MAX_BYTES:
            raise too_large(name)
        if any(member.filename in ("[Content_Types].xml", "mimetype") for member in members):
            yield name, data  # A workbook.
            return
        members = sorted((member for member in members if not _is_litter(member.filename)), key=lambda m: m.filename)
        if not members:
            raise KurainError(name, "it holds no data file", "Send the file again.")
        room_bytes = limits.MAX_BYTES
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise KurainError(name, "it is packed by an unusual method", "Pack it as an ordinary zip file.")
            label = f"{name}/{member.filename}"
            with archive.open(member) as stream:
                content = gunzip(label, stream.read(member.file_size + 1), room_bytes)
            room_bytes -= len(content)
            if room_bytes < 0:
                raise too_large(name)
            yield label, content


def unpack(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """The file itself, or each file in a zip in name order, with gzip undone."""
    if len(data) > limits.MAX_BYTES:
        raise too_large(name, "holds")
    data = gunzip(name, data)
    if not data.startswith(ZIP_MAGIC):
        yield name, data
        return
    try:
        yield from _members(name, data)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        cause = f"the zip data is damaged, cut short or locked ({str(error)[:80]})"
        raise KurainError(name, cause, "Send the file again, with no password.") from None
