"""`stpde mesh`: the triangles of a region, with no fit."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pyproj import CRS

from ..core.observations import Support
from ..core.region import Region
from ..core.reporter import Reporter
from ..mesh.build import build_mesh
from ..options.inputs import InputOptions, RegionOptions
from ..options.meshing import MeshOptions
from ..read.dataset import read_dataset
from ..read.region import read_region
from ..write.layers import write_region, write_triangles
from ..write.summary import write_summary
from ..write.ugrid import write_bare_mesh
from .job import Job


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    region, crs, support = _read(job, reporter.part(0, 0.2))
    mesh = build_mesh(region.outline, support, job[MeshOptions], reporter.part(0.2, 0.9))
    write_bare_mesh(folder / "mesh.nc", mesh, crs)
    write_triangles(folder / "mesh.gpkg", mesh, crs)
    write_region(folder / "region.gpkg", region.outline, crs)
    summary = {
        "n_nodes": len(mesh.nodes),
        "n_triangles": len(mesh.triangles),
        "n_parts": int(mesh.parts.max()) + 1,
        "crs": crs.name,
        **reporter.messages,
    }
    write_summary(folder / "summary.json", summary)
    text = (
        f"Meshed the region with {len(mesh.nodes):,} nodes and {len(mesh.triangles):,} triangles."
    )
    return summary | {"text": text}


def _read(job: Job, reporter: Reporter) -> tuple[Region, CRS, Support | None]:
    inputs, options = job[InputOptions], job[RegionOptions]
    if inputs.observations is not None:
        dataset = read_dataset(inputs, options, reporter)
        return dataset.region, dataset.conventions.crs, dataset.observations.support
    if options.domain is None:
        options = replace(options, domain=inputs.areas)
    options = replace(options, domain_crs=options.domain_crs or inputs.crs)
    return *read_region(options, reporter), None
