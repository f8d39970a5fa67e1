"""The senders' files themselves, byte for byte, under `raw/`."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from kurain_core.pipeline.workspace.archive.packs import Packs, rank
from kurain_core.store.fingerprint import digest_of, digest_of_bytes
from kurain_core.store.objects import MissingObjectError, Objects


class RawFiles:
    """The archived files of one kind, by the names that the sender gave them. Those that are in no pack are loose."""

    def __init__(self, objects: Objects, kind_name: str) -> None:
        self.objects = objects
        self.kind_name = kind_name
        self.packs = Packs(objects, kind_name)

    def _key(self, name: str) -> str:
        return f"raw/{self.kind_name}/{name}"

    def url(self, name: str) -> str:
        """The archived copy's address."""
        return f"{self.objects.url}/{self._key(name)}"

    def versions(self) -> dict[str, str]:
        """Each loose file's name, with the store's version of it."""
        prefix = self._key("")
        return {key.removeprefix(prefix): version for key, version in self.objects.versions(prefix).items()}

    def fetchers(self) -> dict[str, Callable[[], bytes]]:
        """A way to get each file, loose or packed, with no catalogue. It opens every pack."""
        loose = {name: partial(self.get, name) for name in self.versions()}
        packs = sorted(self.packs.versions(), key=rank)
        packed = {name: partial(self.packs.get, pack, name) for pack in packs for name in self.packs.names(pack)}
        return {**packed, **loose}

    def get(self, name: str) -> bytes:
        """A loose file's bytes. Raises MissingObjectError if it is gone."""
        return self.objects.get(self._key(name))

    def put(self, name: str, data: bytes) -> str:
        """Archive a file, and return the store's version of it."""
        return self.objects.put(self._key(name), data)

    def delete(self, name: str) -> None:
        """Remove a loose file."""
        self.objects.delete(self._key(name))

    def _mark_key(self, name: str, content: str) -> str:
        return f"raw/unfinished/{self.kind_name}/{digest_of([name, content])}.txt"

    def mark_unfinished(self, name: str, content: str) -> None:
        """Record that the last line of a file, while it has this digest, is not to be read."""
        self.objects.put(self._mark_key(name, content), f"{name}\n".encode(errors="replace"))

    def unmark_unfinished(self, name: str, content: str) -> None:
        """Undo `mark_unfinished`."""
        self.objects.delete(self._mark_key(name, content))

    def is_unfinished(self, name: str, content: str) -> bool:
        """Whether `mark_unfinished` holds for a file with this digest."""
        try:
            self.objects.get(self._mark_key(name, content))
        except MissingObjectError:
            return False
        return True

    def set_aside(self, name: str, data: bytes) -> None:
        """Keep a rewrite that cannot be read apart from the version that could."""
        self.objects.put(f"raw/set-aside/{self.kind_name}/{name}", data)

    def keep_forgotten(self, name: str, data: bytes) -> None:
        """Keep a file's bytes where withdrawn ones are kept."""
        self.objects.put(f"raw/forgotten/{self.kind_name}/{digest_of_bytes(data)}/{name}", data)

    def forgotten(self) -> dict[str, set[str]]:
        """Each withdrawn file's name, with the digests of its withdrawn contents."""
        prefix = f"raw/forgotten/{self.kind_name}/"
        contents = defaultdict(set)
        for key in self.objects.versions(prefix):
            content, _, name = key.removeprefix(prefix).partition("/")
            contents[name].add(content)
        return dict(contents)
