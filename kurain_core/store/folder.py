"""Objects as files in a folder."""

import fcntl
import os
import socket
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

from kurain_core.errors import KurainError, TransientError
from kurain_core.store.objects import MissingObjectError

# Unfinished writes wait here, where no reader of a stage's folder can meet them.
SCRATCH = ".scratch"
ABANDONED_AFTER_S = 3600
THIS_HOST = f"{zlib.crc32(socket.gethostname().encode()):08x}-"
"""Starts the names of this machine's unfinished writes. Another machine's locks may not be seen from here."""


def _version(stat: os.stat_result) -> str:
    """A token that changes whenever the file is written or replaced."""
    return f"{stat.st_size}-{stat.st_mtime_ns}-{stat.st_ino}"


class FolderObjects:
    """The `Objects` in a local folder. A key is a relative path."""

    def __init__(self, root: Path) -> None:
        self.root = root.expanduser().absolute()
        self.url = str(self.root)
        self._swept = False

    def _path(self, key: str) -> Path:
        """The file of a key. A key that leads out of the folder is refused."""
        if key.startswith("/") or ".." in key.split("/") or "\0" in key:
            raise KurainError(key, f"this name leads outside {self.url}", "Use a plain relative name.")
        return self.root / key

    def versions(self, prefix: str = "") -> dict[str, str]:
        return self.versions_ending(prefix, ())

    def versions_ending(self, prefix: str, endings: tuple[str, ...]) -> dict[str, str]:
        """Like `versions`. Given `endings` in lower case, it is quicker, and has only the files with one of them."""
        found: dict[str, str] = {}
        pending = [(prefix, str(self._path(prefix)))]
        while pending:
            folder, path = pending.pop()
            try:
                entries = list(os.scandir(path))
            except FileNotFoundError:
                continue
            except OSError as error:
                raise self._unreadable(folder, error) from error
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    if entry.name != SCRATCH:
                        pending.append((f"{folder}{entry.name}/", entry.path))
                elif entry.is_file() and (not endings or entry.name.lower().endswith(endings)):
                    with suppress(FileNotFoundError):
                        found[folder + entry.name] = _version(entry.stat())
        return found

    def get(self, key: str) -> bytes:
        return self._read(key, None)

    def tail(self, key: str, size: int) -> bytes:
        return self._read(key, size)

    def _read(self, key: str, last: int | None) -> bytes:
        """A file's `last` bytes, or all of them for None."""
        try:
            with self._path(key).open("rb") as file:
                if last is not None:
                    file.seek(max(0, os.fstat(file.fileno()).st_size - last))
                return file.read()
        except (FileNotFoundError, IsADirectoryError):
            raise MissingObjectError(key) from None
        except OSError as error:
            raise self._unreadable(key, error) from error

    def _unreadable(self, key: str, error: OSError) -> KurainError:
        return KurainError(self.root / key, f"cannot be read ({error.strerror})", "Check the path and its permissions.")

    def put(self, key: str, data: bytes | memoryview) -> str:
        path = self._path(key)
        scratch = self.root / SCRATCH / f"{THIS_HOST}{uuid.uuid4().hex}"
        try:
            scratch.parent.mkdir(parents=True, exist_ok=True)
            self._sweep()
            with scratch.open("wb") as file:
                # The lock tells `_sweep` that the writer lives. Some file systems have none.
                with suppress(OSError):
                    fcntl.flock(file, fcntl.LOCK_EX)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
                version = _version(os.fstat(file.fileno()))
                path.parent.mkdir(parents=True, exist_ok=True)
                scratch.replace(path)
        except OSError as error:
            with suppress(OSError):
                scratch.unlink()
            raise TransientError(
                path,
                f"cannot be written ({error.strerror})",
                "Free some space, mend the permissions or choose another --store, then run again.",
            ) from error
        return version

    def _sweep(self) -> None:
        """Remove what killed runs left half written."""
        if self._swept:
            return
        self._swept = True
        for path in (self.root / SCRATCH).iterdir():
            with suppress(OSError):
                stat = path.stat()
                if time.time() - stat.st_mtime > ABANDONED_AFTER_S:
                    path.unlink()
                # A writer locks its file before the first byte.
                elif stat.st_size and path.name.startswith(THIS_HOST):
                    with path.open("rb") as file:
                        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                        path.unlink()

    def delete(self, key: str) -> None:
        path = self._path(key)
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise KurainError(path, f"cannot be removed ({error.strerror})", "Mend the permissions.") from error
