"""Classes that a stored model names by a tag. Defining one is all that it takes to store it."""

from dataclasses import fields
from typing import Any, ClassVar

from ...core.errors import InputError

_CLASSES: dict[str, type["Tagged"]] = {}


class Tagged:
    """A frozen dataclass, declared as `class Kind(Base, tag="kind")`."""

    tag: ClassVar[str]

    def __init_subclass__(cls, tag: str = "") -> None:
        if tag:
            cls.tag, _CLASSES[tag] = tag, cls

    def stored_fields(self: Any) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def from_tag(tag: str, stored: dict[str, Any]) -> Any:
    if tag not in _CLASSES:
        raise InputError(f"This stpde knows no term of the kind {tag!r}. Upgrade stpde.")
    return _CLASSES[tag](**stored)
