"""Lines as people draw them."""

import numpy as np
import pytest
import shapely

from stpde_engine.core.reporter import Reporter
from stpde_engine.mesh.drainage import parts_of
from stpde_engine.mesh.polylines import end_points, junctions
from stpde_engine.read.geometry.layer import Layer
from stpde_engine.read.geometry.network import Network

from .rivers import ORIGIN, River, layer, lines


def read(shapes):
    """With the degrees of its nodes, leaving out those within a line, and what was said."""
    reporter = Reporter()
    given = Layer.read(layer(shapes), "--network", (1,), None, reporter)
    network = Network.of(given, given.crs)
    network = network.with_data(end_points(network.lines)[:, 0], 50, reporter)
    degrees = np.bincount(junctions(network.lines)[1].ravel())
    return network, sorted(degrees[degrees != 2]), " ".join([*reporter.notes, *reporter.warnings])


MAIN = [(0, 0), (200, 0)]
DRAWN = {
    "a crossing": ([MAIN, [(50, -80), (50, 80)]], [1, 1, 1, 1, 4], "1 crossing"),
    "a shared vertex": ([[(0, 0), (50, 0), (99, 0)], [(50, 0), (50, 80)]], [1, 1, 1, 3], ""),
    "short of a side": ([MAIN, [(50, 80), (50, 1)]], [1, 1, 1, 3], "1 loose end"),
    "past a side": ([MAIN, [(50, 80), (50, -1)]], [1, 1, 1, 3], "1 crossing"),
    "short of an end": ([MAIN, [(201, 0), (300, 0)]], [1, 1], "1 loose end"),
    "past an end": ([MAIN, [(199, 0.3), (300, 0)]], [1, 1], "1 loose end"),
    "a ring left open": ([[(0, 0), (99, 0), (99, 99), (0, 1)]], [], "1 loose end"),
    "a line over itself": ([[(0, 0), (99, 0), (50, 50), (50, -50)]], [1, 1, 4], "1 crossing"),
    "a copy": ([MAIN, MAIN[::-1]], [1, 1], "1 line drawn twice"),
    "an overlap": ([MAIN, [(100, 0), (300, 0)]], [1, 1], "1 line drawn twice"),
    "a short last piece": ([MAIN, [(200, 0), (202, 0)], [(0, 0), (-99, 0)]], [1, 1], ""),
    "a wide gap": ([MAIN, [(220, 0), (400, 0)]], [1, 1, 1, 1], "1 and 2 do across 20 m"),
}


@pytest.mark.parametrize("name", DRAWN)
def test_what_is_plain_is_mended_and_said(name):
    courses, degrees, said = DRAWN[name]
    _, found, text = read(lines(*courses))
    assert found == degrees
    assert said in text if said else "loose" not in text and "crossing" not in text


def test_a_grid_whose_every_end_misses_is_the_grid_again():
    rng = np.random.default_rng(0)
    corners = 100.0 * np.indices((8, 8)).reshape(2, -1).T
    steps = np.array([(a, a + d) for a in corners for d in 100 * np.eye(2) if max(a + d) <= 700])
    network, degrees, _ = read(shapely.linestrings(steps + rng.uniform(-1, 1, steps.shape)))
    assert degrees == [3] * 24 + [4] * 36
    assert len(network.lines) == len(steps)
    assert not network.downstream


@pytest.mark.parametrize("turned", [[], [1, 5, 20, 29], range(31)])
def test_lines_against_the_flow_are_turned(turned):
    river = River(5)
    drawn = river.lines.copy()
    drawn[list(turned)] = shapely.reverse(drawn[list(turned)])
    network, _, said = read(drawn)
    assert network.downstream
    assert end_points(network.lines)[:, 1] == pytest.approx(river.mouths + ORIGIN, abs=1e-6)
    assert f"{len(turned)} lines drawn against the flow" in said if turned else not said


def test_a_tree_drawn_any_way_has_no_direction():
    drawn = River(7).lines
    turned = np.random.default_rng(0).random(len(drawn)) < 0.5
    network, _, said = read(np.where(turned, shapely.reverse(drawn), drawn))
    assert not network.downstream
    assert "point both ways" in said


def test_the_strip_holds_every_line():
    network = read(River(5).lines)[0]
    strip = network.strip()
    assert strip.is_valid
    assert shapely.contains(strip, network.lines).all()
    assert len(strip.geoms) == parts_of(junctions(network.lines)[1]).max() + 1
    assert strip.area < 0.25 * strip.envelope.area
