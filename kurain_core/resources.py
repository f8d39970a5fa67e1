"""Where the folders that ship beside the code are."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["dags", "sql", "expectations"]) -> Path:
    """The folder inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parent
    bundled = package / "bundled" / name
    return bundled if bundled.is_dir() else package.parent / name
