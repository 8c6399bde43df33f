"""Users' names, made safe for where they go."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path


def file_stem(name: str) -> str:
    """A name that every file system takes."""
    return re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "layer"


def unused_name(name: str, is_taken: Callable[[str], object], form: str = "{} ({})") -> str:
    """The name itself if it is free, or else with the first number from 2 that makes it so."""
    candidate, number = name, 1
    while is_taken(candidate):
        number += 1
        candidate = form.format(name, number)
    return candidate


def unused_folder(parent: Path, name: str) -> Path:
    return parent / unused_name(file_stem(name), lambda stem: (parent / stem).exists(), "{}-{}")
