"""`stpde mesh`: the triangles of a region, with no fit."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.reporter import Reporter
from ..options.inputs import InputOptions
from ..options.meshing import MeshOptions
from ..read.conventions import Conventions
from ..read.dataset import Dataset
from ..read.region import read_domain, read_region
from ..write.layers import write_region, write_triangles
from ..write.summary import write_summary
from ..write.ugrid import write_bare_mesh
from .job import Job
from .meshing import Unobserved, region_options, triangles_for
from .reading import dataset_of


def run(job: Job, folder: Path, reporter: Reporter) -> dict[str, Any]:
    source = _read(job, reporter.part(0, 0.2))
    mesh = triangles_for(job, source, reporter.part(0.2, 0.9))
    region, crs = source.region, source.conventions.crs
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


def _read(job: Job, reporter: Reporter) -> Dataset | Unobserved:
    inputs, options = job[InputOptions], region_options(job)
    if inputs.observations is not None:
        return dataset_of(job, options, reporter)
    if options.domain is None:
        options = replace(options, domain=inputs.areas)
    options = replace(options, domain_crs=options.domain_crs or inputs.crs)
    region, crs = read_region(options, reporter)
    domain = read_domain(options, Reporter()) if job[MeshOptions].mesh else None
    own = domain.settled(None).footprint.crs if domain else None
    return Unobserved(region, Conventions(crs, input_crs=own))
