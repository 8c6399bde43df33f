"""The elements on a graph against covariances that are known in closed form."""

import numpy as np
import pytest
import shapely

from stpde_engine.fem.sampling import at_points
from stpde_engine.mesh.graph_build import build_graph
from stpde_engine.models.additive.places import Places
from stpde_engine.models.additive.spaces.linear import Linear
from stpde_engine.models.additive.spaces.network_matern import NetworkMatern
from stpde_engine.models.additive.spaces.tail_up import TailUp

from .rivers import ORIGIN, River, lines

RANGE = 1000.0
KAPPA = 12**0.5 / RANGE


def covariance(kind, shapes, xy, size, range_=RANGE):
    graph = build_graph(shapes, xy, size, downstream=kind is TailUp)
    geometry, sites = Linear.of(graph), Places.of_sites(at_points(graph, xy))
    values = {"f.range": np.log(range_ / geometry.length)}
    return kind("f", 1.0).covariance(values, geometry, sites)


def among(*arguments):
    """With white noise that gives a variance of one on an endless line."""
    found = covariance(NetworkMatern, *arguments)
    geometry = found.geometry
    scale = 4 * (KAPPA * geometry.length) ** 3 / geometry.intensity(RANGE / geometry.length)
    return scale * found.towards_sites(found.sites)


def matern(distance):
    return (1 + KAPPA * abs(distance)) * np.exp(-KAPPA * abs(distance))


def test_on_a_line_it_converges_to_the_matern_with_its_images_at_the_ends():
    x = np.array([0, 200, 1000, 1400, 2600, 3000.0])
    images = 6000 * np.arange(-3, 4)[:, None, None]
    exact = (matern(x[:, None] - x + images) + matern(x[:, None] + x + images)).sum(axis=0)
    road = lines([(1200, 0), (0, 0)], [(1200, 0), (3000, 0)])
    coarse, fine = (abs(among(road, np.c_[x, 0 * x], h) - exact).max() for h in (40.01, 10.01))
    assert fine < 5e-4
    assert coarse / fine == pytest.approx(16, rel=0.15)


def test_on_a_circle_it_is_the_matern_wrapped_round():
    turn = np.linspace(0, 2 * np.pi, 721)
    xy = 300 * np.c_[np.cos(turn), np.sin(turn)]
    xy[-1] = xy[0]
    ring, chosen = lines(xy), np.array([0, 50, 300, 360, 700])
    along, whole = chosen / 720 * ring[0].length, ring[0].length
    exact = matern(along[:, None] - along + whole * np.arange(-5, 6)[:, None, None]).sum(axis=0)
    assert among(ring, xy[chosen], 5) == pytest.approx(exact, abs=2e-4)


def test_at_a_junction_of_three_it_is_shared_out_among_the_arms():
    star = lines([(0, 0), (6000, 0)], [(0, 0), (0, 6000)], [(-6000, 0), (0, 0)])
    found = among(star, np.array([[0, 0], [300, 0], [0, 400.0]]), 10)
    assert found[0] == pytest.approx(2 / 3 * matern(np.array([0, 300, 400])), abs=3e-4)
    assert found[1, 2] == pytest.approx(2 / 3 * matern(700), abs=3e-4)


def test_the_tail_up_field_is_exact_at_stations():
    river = River(4)
    rows = river.places(np.random.default_rng(0), 25)
    found = covariance(TailUp, river.lines, rows[["x", "y"]].to_numpy() - ORIGIN, 20, 5000)
    exact = river.tail_up(rows, rows, 5000)
    assert (exact == 0).mean() > 0.3
    assert found.towards_sites(found.sites) == pytest.approx(exact, abs=1e-9)


BRAIDED = lines(
    *([(0, y + 300), (side, y + 200), (0, y + 100)] for y in (0, 300, 600) for side in (-50, 90)),
    *([(0, y + 100), (0, y)] for y in (0, 300, 600)),
    [(-200, 1200), (0, 900)],
    [(200, 1200), (0, 900)],
)


def test_water_that_parts_and_meets_again_counts_once():
    xy = np.array([[100, 1050], [0, 20], [90, 500], [0, 650.0]])
    found = covariance(TailUp, BRAIDED, xy, 10, 1e9)
    half = 0.5**0.5
    assert found.towards_sites(found.sites)[0] == pytest.approx([1, half, half, half], abs=1e-4)
    assert found.with_places(found.sites.mesh_nodes()).diagonal() == pytest.approx(1)


@pytest.mark.parametrize("range_", [100, 20_000])
@pytest.mark.parametrize("kind", [NetworkMatern, TailUp])
def test_all_that_the_solvers_ask_for_agrees_with_the_dense_matrix(kind, range_):
    rng = np.random.default_rng(0)
    on = shapely.line_interpolate_point(rng.choice(BRAIDED, 600), rng.random(600), normalized=True)
    found = covariance(kind, BRAIDED, shapely.get_coordinates(on[:8]), 25, range_)
    graph, size = found.geometry.mesh, len(found.geometry.mass)
    dense, root = found.times(np.eye(size)), found.root_times(np.eye(size))
    inverse_root, read = (
        found.precision_root().toarray(),
        at_points(graph, shapely.get_coordinates(on)),
    )
    assert root @ root.T == pytest.approx(dense)
    assert inverse_root.T @ dense @ inverse_root == pytest.approx(np.eye(size), abs=1e-4)
    assert found.log_determinant() == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-3)
    exact = (read @ dense @ read.T).diagonal()
    assert found.variances(Places.of_sites(read)) == pytest.approx(exact, rel=1e-6)

    def table(step):
        values = {"f.range": found.values["f.range"] + step}
        return found.space.covariance(values, found.geometry, found.sites).towards_sites(
            found.sites
        )

    tabled = found.among(np.arange(8), ["f.range"])(np.arange(8)[None])
    assert tabled.value[0] == pytest.approx(table(0))
    slope = (table(1e-3) - table(-1e-3)) / 2e-3
    assert tabled.derivatives["f.range"][0] == pytest.approx(slope, rel=1e-3, abs=1e-4)
