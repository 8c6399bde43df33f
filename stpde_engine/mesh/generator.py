"""The only module that talks to gmsh: pygmsh builds the geometry, and gmsh does what pygmsh lacks.

Both are imported on first use, so that commands that make no mesh do not wait for them.
"""

import ctypes
import inspect
import os
import signal
import subprocess  # nosec B404
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from .rings import Rings
from .triangles import Mesh

_LOCK = threading.Lock()  # gmsh has one global state
_FRONTAL_DELAUNAY, _TRIANGLE = 6, 2
_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "Geometry.AutoCoherence": 0,  # the two sides of a thin barrier must stay apart
    "Mesh.Algorithm": _FRONTAL_DELAUNAY,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.LcIntegrationPrecision": 1e-2,
    "Mesh.RandomFactor": 1e-11,
    "Mesh.Smoothing": 3,
}
_LINUX_LIBRARIES = (
    "On Debian or Ubuntu, run: apt-get install libglu1-mesa libgl1 libxrender1 libxcursor1 "
    "libxfixes3 libxft2 libxinerama1 libgomp1"
)
_INSTALL_AGAIN = (
    "Install it again: in QGIS, run Set up the engine; elsewhere, "
    "pip install --force-reinstall gmsh"
)


def triangulate(rings: Rings, squares: Floats, sizes: Floats) -> Mesh:
    """Fill the rings with triangles. Each of their segments becomes one edge.

    The wanted length of a side is `sizes` (n, 4) at the corners of `squares` (n, 4, 2).
    """
    with _LOCK:
        # Debian 12's own gmsh may be too old to say.
        in_use = getattr(_gmsh(), "isInitialized", bool)()
        return (_in_another_process if in_use else _triangulate)(rings, squares, sizes)


def _in_another_process(rings: Rings, squares: Floats, sizes: Floats) -> Mesh:
    """The caller has a session of its own. Its options would change our mesh, and ours its."""
    with tempfile.TemporaryDirectory(prefix="stpde-") as folder:
        path = Path(folder, "mesh.npz")
        np.savez(path, rings.xy, rings.ring, rings.part, squares, sizes)
        done = subprocess.run(  # nosec B603
            [sys.executable, "-m", __name__, path],
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        if done.returncode:
            raise RuntimeError(f"gmsh failed:\n{done.stderr.decode(errors='replace')}")
        with np.load(path) as arrays:
            return Mesh(*arrays.values())


def _serve(path: str) -> None:
    """Replaces the arguments in the file by the mesh."""
    with np.load(path) as arrays:
        xy, ring, part, squares, sizes = arrays.values()
    mesh = _triangulate(Rings(xy, ring, part), squares, sizes)
    np.savez(path, mesh.nodes, mesh.triangles)


def _triangulate(rings: Rings, squares: Floats, sizes: Floats) -> Mesh:
    with _session() as gmsh:
        _add_surfaces(rings)
        view = gmsh.view.add("sizes")
        rows = np.hstack([squares[..., 0], squares[..., 1], np.zeros_like(sizes), sizes])
        gmsh.view.addListData(view, "SQ", len(rows), rows.ravel())
        field = gmsh.model.mesh.field.add("PostView")
        gmsh.model.mesh.field.setNumber(field, "ViewIndex", gmsh.view.getIndex(view))
        gmsh.model.mesh.field.setAsBackgroundMesh(field)
        gmsh.model.mesh.generate(2)
        tags, xyz, _ = gmsh.model.mesh.getNodes()
        corners = gmsh.model.mesh.getElementsByType(_TRIANGLE)[1].reshape(-1, 3)
    order = np.argsort(tags)
    mesh = Mesh(xyz.reshape(-1, 3)[order, :2], np.searchsorted(tags[order], corners))
    return mesh.keep(np.ones(len(mesh.nodes), dtype=bool))


def _add_surfaces(rings: Rings) -> None:
    with _deferring("meshio"):
        import pygmsh

    # Not entered as a context: pygmsh's own start of gmsh fails off the main thread.
    geometry = pygmsh.geo.Geometry()
    points = [geometry.add_point(xy) for xy in rings.xy.tolist()]
    loops: dict[int, list[Any]] = {}
    for part, vertices in zip(
        rings.part,
        np.split(np.arange(len(rings)), np.flatnonzero(np.diff(rings.ring)) + 1),
        strict=True,
    ):
        lines = [geometry.add_line(points[i], points[rings.following[i]]) for i in vertices]
        for line in lines:
            # pygmsh's own method waits for `generate_mesh`, whose export we have no use for.
            geometry.env.mesh.setTransfiniteCurve(line.dim_tag[1], 2)
        loops.setdefault(part, []).append(geometry.add_curve_loop(lines))
    for shell, *holes in loops.values():
        geometry.add_plane_surface(shell, holes)
    geometry.synchronize()


@contextmanager
def _deferring(name: str) -> Iterator[None]:
    """Modules imported within get a proxy for the module `name`, which imports it on first use.

    pygmsh imports meshio with all its formats, which takes as long as making a usual mesh.
    """
    proxy = ModuleType(name)

    def attribute(wanted: str) -> Any:
        if sys.modules.get(name) is proxy:
            del sys.modules[name]
        return getattr(import_module(name), wanted)

    vars(proxy)["__getattr__"] = attribute
    sys.modules.setdefault(name, proxy)
    try:
        yield
    finally:
        if sys.modules.get(name) is proxy:
            del sys.modules[name]


def _gmsh() -> Any:
    try:
        import gmsh
    except OSError as error:
        cure = _LINUX_LIBRARIES if sys.platform == "linux" else _INSTALL_AGAIN
        raise InputError(f"The mesher, gmsh, cannot start: {error}. {cure}") from error
    return gmsh


@contextmanager
def _session() -> Iterator[Any]:
    """gmsh with an empty model, on any thread."""
    gmsh = _gmsh()
    # Debian 12's own gmsh, the only one for ARM, is older than this switch.
    switchable = "interruptible" in inspect.signature(gmsh.initialize).parameters
    switch = {"interruptible": False} if switchable else {}
    with _keeping_signal_handlers():
        gmsh.initialize(readConfigFiles=False, **switch)
    try:
        for name, value in _OPTIONS.items():
            gmsh.option.setNumber(name, value)
        yield gmsh
    finally:
        with _keeping_signal_handlers():
            gmsh.finalize()


@contextmanager
def _keeping_signal_handlers() -> Iterator[None]:
    """gmsh's libraries reset them. Only the C library can put them back off the main thread."""
    if sys.platform == "win32":
        yield
        return
    sigaction = ctypes.CDLL(None).sigaction
    saved = {number: ctypes.create_string_buffer(512) for number in signal.valid_signals()}
    for number, action in saved.items():
        sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in saved.items():
            sigaction(number, action, None)


if __name__ == "__main__":
    _serve(sys.argv[1])
