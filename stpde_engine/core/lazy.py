"""A cached property that is worked out once for each object, however many threads ask.

With that of `functools`, threads wait even for other objects' values before Python 3.12, and from
then on each works out a copy of its own.
"""

import functools
import threading
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

_GUARD = threading.RLock()
_LOCKS: WeakValueDictionary[tuple[int, str], Any] = WeakValueDictionary()  # only while in use

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            name, values = self.attrname, vars(instance)
            with _GUARD:
                lock = _LOCKS.setdefault((id(instance), name), threading.RLock())
            with lock:
                if name not in values:
                    values[name] = self.func(instance)
                return values[name]


__all__ = ["cached_property"]
