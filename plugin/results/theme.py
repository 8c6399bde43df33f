"""One map of a result: where it is kept, what it is called and how it is coloured."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


class Look(Enum):
    AMOUNT = auto()
    RATIO = auto()  # diverges from one
    DIFFERENCE = auto()  # diverges from zero
    ERROR = auto()
    SHARE = auto()
    TALLY = auto()  # whole numbers from zero
    SPOTS = auto()
    VERDICTS = auto()
    MARK = auto()  # one symbol


CLASSES = (Look.SPOTS, Look.VERDICTS)  # whose values are codes
ROW_DOT, PLACE_DOT = 2.2, 3.6  # in millimetres: among other maps, and as a map by themselves


@dataclass(frozen=True)
class Others:
    """The places that a map leaves uncoloured."""

    file: str
    name: str
    subset: str = ""


@dataclass(frozen=True)
class Theme:
    role: str
    name: str  # of the layer
    what: str  # follows the result's title, in a heading
    key: str  # heads the legend
    look: Look
    file: str = ""  # the GeoPackage of a vector layer. A raster is named by its role.
    field: str = ""  # or an expression
    has_time: bool = True
    factor: float = 1.0  # from the file's values to those that the legend shows
    error: str = ""  # the raster or the field that holds its standard error
    verdict: str = ""  # likewise, or an expression: zero where it may be chance
    label: str = ""  # an expression to write beside each feature
    subset: str = ""  # the features to show
    others: Others | None = None
    needs: str = ""  # a column that not every such file has
    otherwise: Theme | None = None  # for a file without it

    @property
    def dot_size(self) -> float:
        return ROW_DOT if self.is_of_rows and self.look is not Look.MARK else PLACE_DOT

    @property
    def is_of_rows(self) -> bool:
        """Whether it shows the observations or their sites, and so may lie over a map."""
        return self.role in ("residuals", "sites", "suspects", "suspect_sites")

    @property
    def is_of_areas(self) -> bool:
        """Whether it has each area or line once for each map."""
        return self.file in ("districts.gpkg", "zones.gpkg", "network.gpkg")

    @property
    def file_name(self) -> str:
        return self.file or f"{self.role}.tif"
