"""Options of the demo."""

from dataclasses import dataclass
from typing import Any

from .declare import option


@dataclass(frozen=True)
class DemoOptions:
    example: str = option(
        "choice",
        "Example",
        "horseshoe has a known true field, and pm10 is a year of German air pollution. none "
        "writes only the manual's sample files.",
        "both",
        choices=("both", "horseshoe", "pm10", "none"),
        advanced=False,
    )
    out: Any = option(
        "folder",
        "Output folder",
        "The folder for the examples' input files and results.",
        "stpde-demo",
        advanced=False,
    )
