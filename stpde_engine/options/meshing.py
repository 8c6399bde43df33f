"""Options of the mesh."""

from dataclasses import dataclass
from typing import Any

from .declare import option


@dataclass(frozen=True)
class MeshOptions:
    mesh_size: float | None = option(
        "number",
        "Mesh size",
        "The length of a triangle's side, or of a network's pieces, in metres. By default it "
        "follows the data.",
        above=0,
    )
    mesh: str | None = option(
        "file",
        "Mesh file",
        "Your own triangles, such as .msh or .vtu, in the CRS of the observations.",
    )


@dataclass(frozen=True)
class NetworkOptions:
    network: Any = option(
        "lines",
        "Network",
        "Rivers or roads along which distances run. Draw rivers downstream.",
    )
