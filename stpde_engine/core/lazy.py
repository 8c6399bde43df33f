"""`functools.cached_property` as it is from Python 3.12 on.

Before, all instances of a class share a lock, so threads would work out their values in turn.
"""

import functools
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, work: Callable[[Any], Any]) -> None:
            super().__init__(work)
            self.lock = nullcontext()


__all__ = ["cached_property"]
