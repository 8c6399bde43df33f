"""A file that the user named, perhaps with a layer in it: 'data.gpkg|layername=lakes'."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.wording import some
from .names import name_key

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_LAYER = "|layername="


@dataclass(frozen=True)
class Source:
    path: Path
    layer: str | None = None

    @classmethod
    def of(cls, given: object, option: str) -> "Source":
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"{option} must be the path of a file, not {type(given).__name__}.")
        path, _, layer = os.fspath(given).partition(_LAYER)
        if zipped := re.fullmatch(r"/vsizip/(.*?\.zip)(?:/(.+))?", path, re.IGNORECASE):
            path, layer = zipped[1], zipped[2] or layer  # how QGIS names a layer in a zip
        if not Path(path).expanduser().exists():
            raise InputError(f"The file {path} ({option}) does not exist.")
        return cls(Path(path).expanduser().absolute(), layer or None)

    def __str__(self) -> str:
        return f"{self.path}{_LAYER}{self.layer}" if self.layer else str(self.path)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def is_netcdf(self) -> bool:
        return self.path.suffix.lower() in NETCDF_SUFFIXES

    def choose(
        self, names: Sequence[str], suitable: Sequence[str], thing: str, reporter: Reporter
    ) -> str:
        """The layer that was asked for, or the only suitable one among all `names`."""
        if self.layer is not None:
            for spell in (str, name_key, lambda name: name_key(Path(name).stem)):
                if asked := [name for name in names if spell(name) == spell(self.layer)]:
                    return asked[0]
            raise InputError(
                f"{self.name} has no {thing} '{self.layer}'. It has: {some(names, 30)}."
            )
        if not names:
            raise InputError(f"{self.name} holds no {thing} that can be read.")
        choices = suitable or names
        if len(choices) > 1:
            raise InputError(
                f"{self.name} has more than one {thing}: {some(choices, 30)}. "
                f'Name one, as in "{self.name}{_LAYER}{choices[0]}".'
            )
        if len(names) > 1:
            reporter.note(f"Of {self.name}, the {thing} '{choices[0]}' was read.")
        return choices[0]
