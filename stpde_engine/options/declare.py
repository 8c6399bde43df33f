"""How an option is declared: a dataclass field that carries its kind, label and help."""

from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal[
    "table",  # a table or a vector layer: a path or, from Python, a data frame
    "polygons",  # a vector layer: a path or, from Python, a GeoDataFrame or a geometry
    "lines",
    "shapes",  # lines or polygons
    "file",
    "files",
    "folder",
    "column",
    "columns",
    "crs",
    "choice",
    "flag",
    "integer",
    "number",
    "number_or_raster",
    "text",
    "texts",
]


@dataclass(frozen=True)
class Declaration:
    kind: Kind
    label: str
    help: str
    choices: tuple[str, ...] = ()
    above: float | None = None  # numbers must be greater than this
    at_least: float | None = None
    required: bool = False
    positional: bool = False
    advanced: bool = True


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option(kind: Kind, label: str, help: str, default: Any = None, **details: Any) -> Any:
    """A field of an options dataclass. Its name gives the command line's `flag`."""
    declaration = Declaration(kind, label, help, **details)
    return field(default=default, metadata={"declaration": declaration})


def fitted_model() -> Any:
    """The first option of a command that works on an earlier fit."""
    return option(
        "file",
        "Fitted model",
        "The model.nc of an earlier fit.",
        required=True,
        positional=True,
        advanced=False,
    )
