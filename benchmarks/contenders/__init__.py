"""The programs that are measured, each in a process of its own."""

from collections.abc import Callable
from typing import Any

# A function from the test rows to columns of predictions, and any further figures.
Fitted = tuple[Callable[[Any], Any], dict[str, float]]
