"""Writes summary.json and other JSON files."""

import json
from pathlib import Path
from typing import Any

from ..core.plain import plain


def write_summary(path: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(plain(summary), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")
