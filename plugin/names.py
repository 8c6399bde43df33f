"""Users' names, made safe for where they go."""

from __future__ import annotations

import re
from pathlib import Path


def file_stem(name: str) -> str:
    """A name that every file system takes."""
    return re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "layer"


def unused_folder(parent: Path, name: str) -> Path:
    folder, number = parent / file_stem(name), 1
    while folder.exists():
        number += 1
        folder = parent / f"{file_stem(name)}-{number}"
    return folder
