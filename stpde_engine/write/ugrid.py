"""A mesh, and a field at its nodes, as UGRID NetCDF."""

from pathlib import Path

import numpy as np
import xarray as xr
from pyproj import CRS

from ..core.arrays import Floats, Ints
from ..core.reporter import Reporter
from ..fitted.band import Band
from ..fitted.cf import axis_attributes, grid_mapping
from ..fitted.model import FittedModel
from ..fitted.quantities import describe, evaluate, provenance
from ..mesh.graph import AnyMesh, Graph
from ..mesh.triangles import Mesh
from ..options.outputs import MapOptions
from .netcdf import add_variable, netcdf_file

_BLOCK_VALUES = 1 << 20


def write_bare_mesh(path: Path, mesh: Mesh, crs: CRS) -> None:
    with netcdf_file(path, _topology(mesh, crs)):
        pass


def write_mesh(
    path: Path,
    mesh: AnyMesh,
    model: FittedModel,
    times: Floats,
    options: MapOptions,
    band: Band | None,
) -> None:
    timeline, size = model.conventions.timeline, len(mesh.nodes)
    skeleton = _topology(mesh, model.conventions.crs)
    skeleton.attrs |= provenance(model, times, Reporter())
    dims: tuple[str, ...] = ("node",)
    if timeline is not None:
        skeleton["time"] = ("time", *timeline.cf(times))
        dims = ("time", "node")
    on_nodes = {"mesh": "mesh", "location": "node", "coordinates": "node_x node_y"}
    with netcdf_file(path, skeleton) as file:
        for name, about in describe(model, options).items():
            add_variable(file, name, dims, (1, size)[-len(dims) :], about | on_nodes)
        step = max(_BLOCK_VALUES // size, 1)
        for start in range(0, len(times), step):
            run = slice(start, start + step)
            for name, values in evaluate(model, mesh.nodes, times[run], options, band).items():
                if timeline is None:
                    file[name][:] = values[0]
                else:
                    file[name][run] = values


def _topology(mesh: AnyMesh, crs: CRS) -> xr.Dataset:
    mapping = grid_mapping(crs)
    mapping["wkt"] = mapping["spatial_ref"]  # where MDAL looks
    if isinstance(mesh, Graph):
        kind, cell, cells, meaning = "network", "edge", mesh.cells, "start and end of each line"
    else:
        kind, cell, cells = "triangle mesh", "face", _anticlockwise(mesh)
        meaning = "corners of each triangle, anticlockwise"
    about_mesh = {
        "cf_role": "mesh_topology",
        "long_name": kind,
        "topology_dimension": np.int32(cells.shape[1] - 1),
        "node_coordinates": "node_x node_y",
        f"{cell}_node_connectivity": f"{cell}_nodes",
        f"{cell}_dimension": cell,
    }
    about_cells = {
        "cf_role": f"{cell}_node_connectivity",
        "long_name": meaning,
        "start_index": np.int32(0),
    }
    variables = {
        "mesh": ((), np.int32(0), about_mesh),
        "node_x": ("node", mesh.nodes[:, 0], axis_attributes("x", crs) | {"grid_mapping": "crs"}),
        "node_y": ("node", mesh.nodes[:, 1], axis_attributes("y", crs) | {"grid_mapping": "crs"}),
        f"{cell}_nodes": ((cell, "corner"), cells.astype(np.int32), about_cells),
        "crs": ((), np.int32(0), mapping),
    }
    return xr.Dataset(variables, attrs={"Conventions": "CF-1.8 UGRID-1.0"})


def _anticlockwise(mesh: Mesh) -> Ints:
    a, b, c = mesh.nodes[mesh.triangles].transpose(1, 2, 0)
    clockwise = (b - a)[0] * (c - a)[1] < (b - a)[1] * (c - a)[0]
    return np.where(clockwise[:, None], mesh.triangles[:, ::-1], mesh.triangles)
