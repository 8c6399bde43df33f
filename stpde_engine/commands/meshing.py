"""The mesh of a job: made for its region, or read from `--mesh`."""

from dataclasses import dataclass, replace

from geopandas import GeoDataFrame
from pyproj import CRS

from ..core.errors import InputError
from ..core.region import Region
from ..core.reporter import Reporter
from ..mesh.build import build_mesh
from ..mesh.graph import AnyMesh
from ..mesh.graph_build import build_graph
from ..mesh.triangles import Mesh
from ..options.inputs import InputOptions, RegionOptions
from ..options.meshing import MeshOptions
from ..read.conventions import Conventions
from ..read.dataset import Dataset
from ..read.mesh_file import moved_mesh, placed_mesh, read_mesh
from .job import Job
from .reading import dataset_of


@dataclass(frozen=True)
class Unobserved:
    """A region to mesh that has no observations."""

    region: Region
    conventions: Conventions


def region_options(job: Job) -> RegionOptions:
    """The job's region, which is what its own mesh covers unless polygons are given."""
    options, path = job[RegionOptions], job[MeshOptions].mesh
    if path is None or options.domain is not None or job[InputOptions].areas is not None:
        return options
    own = read_mesh(path, Reporter())
    if job[InputOptions].observations is None:
        if job[InputOptions].crs is None and options.domain_crs is None:
            raise InputError(
                "A --mesh file states no CRS. Give --crs, such as EPSG:4326 for degrees, or "
                "'local' for plain metres."
            )
        return replace(options, domain=own.outline)
    # Only reading the observations tells their CRS, which is the mesh's.
    dataset = dataset_of(job, options, Reporter())
    # So that a mesh in another CRS is blamed itself, and not as the region that it makes.
    moved_mesh(path, own, _systems(dataset.conventions), dataset.region.outline)
    domain = GeoDataFrame(geometry=[own.outline], crs=dataset.conventions.input_crs)
    return replace(options, domain=domain)


def mesh_for(job: Job, dataset: Dataset, reporter: Reporter) -> AnyMesh:
    if (network := dataset.conventions.network) is None:
        return triangles_for(job, dataset, reporter)
    xy, size = dataset.observations.support.xy, job[MeshOptions].mesh_size
    return build_graph(network.lines, xy, size, downstream=network.downstream)


def triangles_for(job: Job, source: Dataset | Unobserved, reporter: Reporter) -> Mesh:
    options, outline, conventions = job[MeshOptions], source.region.outline, source.conventions
    support = source.observations.support if isinstance(source, Dataset) else None
    if options.mesh is None:
        return build_mesh(outline, support, options, reporter)
    if options.mesh_size is not None:
        raise InputError("--mesh brings its own triangles, so --mesh-size cannot apply. Give one.")
    for name in ("barriers", "exclude"):
        if name in job.options:
            reporter.warn(
                f"--{name} cuts the maps but not the triangles of --mesh. The field crosses "
                "wherever those join, so leave a gap in the mesh."
            )
    return placed_mesh(options.mesh, _systems(conventions), outline, support, reporter)


def _systems(conventions: Conventions) -> tuple[CRS, CRS]:
    return conventions.input_crs or conventions.crs, conventions.crs
