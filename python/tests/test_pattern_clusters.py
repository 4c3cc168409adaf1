"""The neighbours of a pattern's points, and its clusters."""

import itertools

import numpy as np
import pytest
from scipy import sparse, spatial

import pvmc

UNIT = ((0, 1), (0, 1))


def clustered(seed):
    rng = np.random.default_rng(seed)
    members = rng.uniform(0.1, 0.9, (6, 2)).repeat(25, axis=0) + rng.normal(0, 0.01, (150, 2))
    return rng.permutation(np.concatenate([members, rng.random((150, 2))]))


@pytest.mark.parametrize("count", [3, 5, 12, 500])
def test_the_neighbours_in_a_periodic_box_are_those_of_scipy_on_25_copies(count):
    points = np.random.default_rng(count).random((count, 2))
    shifts = itertools.product([0, -2, -1, 1, 2], repeat=2)
    ridges = spatial.Voronoi(np.concatenate([points + shift for shift in shifts])).ridge_points
    pairs = np.sort(ridges[ridges.min(axis=1) < count] % count)
    expected = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
    found = pvmc.pattern(points, UNIT, periodic=True).neighbours
    assert found.dtype == np.int64
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("periodic", [False, True])
def test_across_many_tiles_each_point_has_a_neighbour_for_each_side(periodic):
    found = pvmc.pattern(np.random.default_rng(1).random((40_000, 2)), UNIT, periodic)
    np.testing.assert_array_equal(np.bincount(found.neighbours.ravel()), found.sides)


def test_cells_that_meet_only_at_a_corner_or_outside_the_window_are_no_neighbours():
    lattice = pvmc.pattern([(0.1, 0.1), (0.1, 0.9), (0.9, 0.1), (0.9, 0.9)], UNIT)
    assert lattice.neighbours.tolist() == [[0, 1], [0, 2], [1, 3], [2, 3]]
    # The side between the first two points runs along the edge of the second piece.
    pieces = [[[(0, 0), (2, 0), (2, 1), (0, 1)]], [[(3, 0), (9, 0), (9, 1), (3, 1)]]]
    apart = pvmc.pattern([(1, 0.5), (5, 0.5), (7, 0.5)], {"type": "MultiPolygon", "coordinates": pieces})
    assert apart.neighbours.tolist() == [[1, 2]]


@pytest.mark.parametrize("periodic", [False, True])
def test_clusters_are_scipys_components_of_the_small_cells_in_the_order_of_the_rows(periodic):
    points = clustered(2)
    # One cluster lies across a corner of the periodic box.
    points = (points - points[pvmc.pattern(points, UNIT).areas.argmin()]) % 1
    found = pvmc.pattern(points, UNIT, periodic)
    is_small = found.areas < found.threshold()
    links = found.neighbours[is_small[found.neighbours].all(axis=1)]
    graph = sparse.coo_array((np.ones(len(links)), tuple(links.T)), shape=(300, 300))
    _, components = sparse.csgraph.connected_components(graph, directed=False)
    in_order = list(dict.fromkeys(components[is_small]))
    expected = [
        in_order.index(part) if small else -1 for part, small in zip(components, is_small, strict=True)
    ]
    assert found.clusters().tolist() == expected
    assert len(in_order) >= 5


def test_a_lattice_has_no_clusters():
    found = pvmc.pattern(np.argwhere(np.ones((5, 5))) + 0.5, ((0, 5), (0, 5)))
    assert found.clusters().tolist() == [-1] * 25


def test_points_given_several_times_keep_their_clusters_their_neighbours_and_the_mean_area():
    points = clustered(3)
    originals = np.concatenate([np.arange(300), np.random.default_rng(3).integers(0, 300, 400)])
    once = pvmc.pattern(points, UNIT)
    with pytest.warns(UserWarning, match="400 of the 700"):
        often = pvmc.pattern(points[originals], UNIT)
    assert often.clusters().tolist() == once.clusters()[originals].tolist()
    assert sorted(often.distinct_areas) == sorted(once.areas)
    assert np.mean(often.distinct_areas * often.density) == pytest.approx(1, rel=1e-12)
    are_neighbours = np.zeros((300, 300), bool)
    are_neighbours[tuple(once.neighbours.T)] = True
    are_neighbours |= are_neighbours.T
    assert often.neighbours.tolist() == np.argwhere(np.triu(are_neighbours[originals][:, originals])).tolist()
