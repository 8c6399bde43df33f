"""Classes that a stored model names by a tag. Defining one is all that it takes to store it."""

from dataclasses import fields
from typing import Any, ClassVar

import numpy as np

from ...core.errors import InputError

_CLASSES: dict[str, type["Tagged"]] = {}


class Tagged:
    """A frozen dataclass, declared as `class Kind(Base, tag="kind")`."""

    tag: ClassVar[str]

    def __init_subclass__(cls, tag: str = "") -> None:
        if tag:
            cls.tag, _CLASSES[tag] = tag, cls

    def packed(self, arrays: dict[str, np.ndarray]) -> list[Any]:
        """Its tag and its fields, for JSON. Those that are arrays go into `arrays`."""
        held = {each.name: getattr(self, each.name) for each in fields(self)}  # type: ignore[arg-type]
        for name, value in held.items():
            if isinstance(value, Tagged):
                held[name] = value.packed(arrays)
            elif isinstance(value, np.ndarray):
                held[name] = {"array": f"{name}_{len(arrays)}"}
                arrays[held[name]["array"]] = value
        return [self.tag, held]


def unpacked(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    match value:
        case [str(tag), dict(held)]:
            return from_tag(tag, {name: unpacked(each, arrays) for name, each in held.items()})
        case {"array": key}:
            return arrays[key]
    return value


def from_tag(tag: str, stored: dict[str, Any]) -> Any:
    if tag not in _CLASSES:
        raise InputError(f"This stpde knows no term of the kind {tag!r}. Upgrade stpde.")
    return _CLASSES[tag](**stored)
