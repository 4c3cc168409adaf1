"""Windows that were drawn around the points."""

import numpy as np
import pytest
import shapely
from calibration import LONG, assert_calibrated

import pvmc


def hull(points):
    return shapely.MultiPoint(points).convex_hull


FITTED = {
    "convex hull": hull,
    "enlarged hull": lambda points: hull(points).buffer(1e-3, quad_segs=2),
    "bounding box": lambda points: np.column_stack([points.min(axis=0), points.max(axis=0)]),
}


@pytest.mark.filterwarnings("ignore:.*says little")
@pytest.mark.parametrize("count, trials", [(12, 200), (30, 200), (200, 30)])
@pytest.mark.parametrize("name", FITTED)
def test_a_window_that_is_drawn_around_uniform_points_keeps_p_uniform_within_4_sigma(name, count, trials):
    rng = np.random.default_rng([count, *name.encode()])
    samples = (rng.random((count, 2)) for _ in range(trials * LONG))
    patterns = (pvmc.pattern(points, FITTED[name](points)) for points in samples)
    assert_calibrated(f"{count} points in their {name}", patterns)


def test_clusters_and_a_lattice_are_still_found_in_their_hull():
    rng = np.random.default_rng(1)
    clusters = rng.random((10, 2)).repeat(10, axis=0) + rng.normal(0, 0.02, (100, 2))
    lattice = np.argwhere(np.ones((10, 10))) + rng.normal(0, 0.1, (100, 2))
    for points, direction in [(clusters, "clustered"), (lattice, "regular")]:
        result = pvmc.pattern(points, hull(points)).test(99)
        assert (result.pvalue, result.direction) == (0.02, direction)


def test_points_that_are_all_corners_of_their_window_get_a_warning():
    turns = np.random.default_rng(2).uniform(0, 2 * np.pi, 20)
    points = np.column_stack([np.cos(turns), np.sin(turns)])
    with pytest.warns(UserWarning, match="20 of the 20 points .* says little") as caught:
        assert pvmc.pattern(points, hull(points)).test(99).pvalue == 1
    assert caught[0].filename == __file__


def test_a_tight_concave_hull_gets_a_warning():
    points = np.random.default_rng(3).random((100, 2))
    found = pvmc.pattern(points, shapely.concave_hull(shapely.MultiPoint(points), 0.1))
    with pytest.warns(UserWarning, match="give the whole region in which you looked"):
        found.test(9)
