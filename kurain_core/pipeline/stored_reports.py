"""The reports in a store, whatever they are called."""

from kurain_core.pipeline.workspace import Workspace
from kurain_core.store.folder import FolderObjects
from kurain_core.store.objects import MissingObjectError

PREFIX = "reports/"


def report_names(work: Workspace) -> list[str]:
    """An index comes first, then the other named reports, then the dated ones from the newest."""
    keys = [key for key in work.objects.versions(PREFIX) if key.isprintable() and ".." not in key.split("/")]
    if isinstance(work.objects, FolderObjects):
        # A symbolic link could lead anywhere.
        root = work.objects.root.resolve()
        keys = [key for key in keys if (root / key).resolve().is_relative_to(root / PREFIX)]
    names = sorted((key.removeprefix(PREFIX) for key in keys), reverse=True)
    return sorted(names, key=lambda name: (name != "index.html", "/" in name))


def read_report(work: Workspace, name: str) -> bytes:
    """Only a listed name is ever made into a key."""
    if name not in report_names(work):
        raise MissingObjectError(name)
    return work.objects.get(PREFIX + name)
