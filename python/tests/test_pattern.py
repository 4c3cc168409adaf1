import os
import pickle
import signal
import threading
import time

import numpy as np
import pandas as pd
import plain_cells
import pytest
from matplotlib.path import Path
from scipy import spatial, stats

import pvmc

UNIT = ((0, 1), (0, 1))
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], dtype=float)
L = np.array([(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)])
COMB = (
    np.array([(0, 0), (8, 0), (8, 8), (6.1, 8), (6.1, 1), (5, 1), (5, 8), (3, 8), (2, 1), (1, 8), (0, 8)]) / 8
)
TURNS = np.linspace(0, -2 * np.pi, 23)[:-1]
STAR = 0.5 + np.resize([0.5, 0.2], (2, 22)).T[:, :1] * np.column_stack([np.cos(TURNS), np.sin(TURNS)])
WINDOWS = {
    "square": SQUARE,
    "periodic": SQUARE,
    "strip": SQUARE * (1, 2**-7),
    "L": L,
    "comb": COMB,
    "star": STAR,
}


def find(points, corners, name):
    is_box = name in ("square", "periodic", "strip")
    window = np.array([corners.min(axis=0), corners.max(axis=0)]).T if is_box else corners
    return pvmc.pattern(points, window, periodic=name == "periodic")


def uniform(rng, count, corners):
    points = rng.random((8 * count + 100, 2)) * corners.max(axis=0)
    return points[Path(corners).contains_points(points)][:count]


def awkward(rng, kind, corners):
    """Return some distinct points within the corners, or on their border."""
    count, turns = rng.integers(8, 17), 2 * np.pi * np.arange(12) / 12
    if kind == "uniform":
        return uniform(rng, count, corners)
    if kind == "clusters":
        return np.repeat(uniform(rng, 3, corners), 4, axis=0) + rng.normal(0, 1e-5, (12, 2)) * corners.max(
            axis=0
        )
    if kind == "border":
        share, ends = rng.permutation(len(corners))[:, None] % 4 / 4, np.roll(corners, 1, axis=0)
        return np.concatenate([(corners + share * (ends - corners))[:16], uniform(rng, 1, corners)])
    points = {
        "lattice": np.argwhere(np.ones((5, 5))) / 8 + 1 / 4,
        "rounded": np.round(rng.random((2 * count, 2)), 1),
        "line": 0.45
        + np.linspace(-0.4, 0.4, count)[:, None] * rng.choice([(1, 0), (0, 1), (1, -1), (1, 0.3)]),
        "circle": 0.45 + 0.125 * np.column_stack([np.cos(turns), np.sin(turns)]),
    }[kind] * corners.max(axis=0)
    return np.unique(points[Path(corners).contains_points(points)], axis=0)


@pytest.mark.parametrize("kind", ["uniform", "clusters", "border", "lattice", "rounded", "line", "circle"])
@pytest.mark.parametrize("name", WINDOWS)
def test_areas_and_sides_are_those_of_exact_clipping_by_every_bisector(name, kind):
    rng = np.random.default_rng(list((name + kind).encode()))
    for unit, origin in [(1, 0), (1e-9, 0), (1e9, -3e9), (32, (470121, 5118838))]:
        points = awkward(rng, kind, WINDOWS[name])
        points = np.unique(points % 1, axis=0) if name == "periodic" else points
        points, corners = points * unit + origin, WINDOWS[name] * unit + origin
        found, plain = find(points, corners, name), plain_cells.cells(points, corners, name == "periodic")
        np.testing.assert_allclose(found.areas, [area for area, _ in plain], rtol=1e-9, atol=0)
        window_area = float(plain_cells.area(plain_cells.exactly(corners)))
        assert abs(found.areas.sum() / window_area - 1) < 1e-12
        assert abs(found.density * window_area / len(points) - 1) < 1e-12
        # A side that is as short as rounding may count or not.
        for sides, (_, lengths) in zip(found.sides, plain, strict=True):
            assert np.sum(np.array(lengths) > 1e-3) <= sides <= np.sum(np.array(lengths) > 1e-10)


@pytest.mark.parametrize("origin", [0, 5118838])
def test_a_lattice_has_four_sides_however_it_is_rounded(origin):
    points = origin + 0.05 + 0.1 * np.argwhere(np.ones((30, 30)))
    found = pvmc.pattern(points, [(origin, origin + 3)] * 2)
    assert list(np.bincount(found.sides)) == [0, 0, 4, 4 * 28, 28**2] and found.inner.sum() == 28**2
    assert np.isnan(found.threshold()) and found.test(39).direction == "regular"
    assert set(pvmc.pattern(points, [(origin, origin + 3)] * 2, periodic=True).sides) == {4}


def test_many_tiles_give_the_cells_of_scipy_and_a_torus_has_six_sides_a_cell():
    points = np.random.default_rng(1).random((40_000, 2))
    found, diagram = pvmc.pattern(points, UNIT), spatial.Voronoi(points)
    regions = [diagram.regions[region] for region in diagram.point_region[found.inner]]
    assert len(regions) > 38_000 and list(found.sides[found.inner]) == [len(region) for region in regions]
    periodic = pvmc.pattern(points, UNIT, periodic=True)
    np.testing.assert_allclose(periodic.areas[found.inner], found.areas[found.inner], rtol=1e-9)
    assert periodic.sides.sum() == 6 * len(points) and periodic.inner.all()
    assert abs(found.areas.sum() - 1) < 1e-12 and abs(periodic.areas.sum() - 1) < 1e-12


def test_a_cell_is_inner_just_if_no_point_outside_can_change_it():
    points = uniform(np.random.default_rng(2), 300, L)
    border = np.concatenate([np.linspace(a, b, 4000) for a, b in zip(L, np.roll(L, 1, axis=0), strict=True)])
    found, large = pvmc.pattern(points, L), ((-9, 9), (-9, 9))
    open_areas = pvmc.pattern(points, large).areas
    fenced_areas = pvmc.pattern(np.concatenate([points, np.unique(border, axis=0)]), large).areas[:300]
    assert list(found.inner) == list(fenced_areas / open_areas > 1 - 1e-12) and 100 < found.inner.sum() < 250


def test_integers_float32_lists_and_frames_give_the_same_cells():
    points = np.unique(np.random.default_rng(3).integers(0, 101, (200, 2)), axis=0)
    window, frame = ((0, 100), (0, 100)), pd.DataFrame(points, columns=["x", "y"])
    expected = pvmc.pattern(points.astype(float), window).areas
    kinds = [points.astype(np.uint8), points.astype(np.float32), points.tolist(), np.asfortranarray(points)]
    for given in [*kinds, frame, frame.astype("Int64"), frame.astype({"x": float})]:
        np.testing.assert_array_equal(pvmc.pattern(given, window).areas, expected)
    closed = pd.DataFrame(100 * SQUARE[[0, 3, 2, 2, 1, 0]])
    np.testing.assert_allclose(pvmc.pattern(points[::-1], closed).areas[::-1], expected, rtol=1e-12)
    # As a float32, 0.1 is a little more than 0.1.
    on_the_border = np.float32([(0.1, 0.1), (0, 0.1), (0.1, 0), (0, 0)])
    np.testing.assert_allclose(pvmc.pattern(on_the_border, ((0, 0.1), (0, 0.1))).areas, 0.0025)


THREE = [(0.1, 0.1), (0.2, 0.7), (0.3, 0.4)]


@pytest.mark.parametrize(
    "points, window, cause",
    [
        ([*THREE, (np.nan, 0), (0, np.nan)], UNIT, "row 3 .* NaN"),
        ([(0, np.inf), *THREE], UNIT, "row 0 .* infinite"),
        (pd.DataFrame([*THREE, (None, 0)], dtype="Float64"), UNIT, "row 3 "),
        (np.ma.masked_equal(THREE, 0.7), UNIT, "row 1 .* NaN"),
        ([*THREE, ("0,5", 0)], UNIT, "row 3 .* not a number"),
        ([*THREE, (1 + 1e-12, 0), (2, 2)], UNIT, "row 3 .* outside"),
        ([*THREE, (1e300, -1e308)], UNIT, "row 3 .* outside"),
        ([*THREE, (0.7, 0.7)], L, "row 3 .* outside"),
        (np.zeros((5, 3)), UNIT, "two columns.* row 0 has 3"),
        ([*THREE, (0, 0, 0)], UNIT, "row 3 is"),
        (np.zeros(6), UNIT, "two columns"),
        (THREE, SQUARE[[0, 1, 3, 2]], "crosses .* row 1"),
        (THREE, [(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)], "touches .* row 0"),
        (THREE, [(0, 0), (1, 1), (2, 2)], "crosses"),
        (THREE, [(0, 0), (1, 0), (2, 0)], "three corners"),
        (THREE, [], "three corners"),
        (THREE, ((0, 0), (1, 1)), "row 0 .* x0 < x1"),
        (THREE, ((0, 1), (1, 0)), "row 1 .* y0 < y1"),
        (THREE, ((0, 1), (0, np.inf)), "row 1 of the window"),
        (THREE, ((0, 1e200), (0, 1e200)), "other units"),
        (THREE, (0, 1, 0, 1), "row 0 is 0"),
        (THREE, None, "window"),
        ([], UNIT, "too few"),
        (THREE[:2] * 5, UNIT, "too few .* has 2"),
    ],
)
def test_bad_input_names_its_cause_and_its_first_row(points, window, cause):
    with pytest.raises(ValueError, match=cause):
        pvmc.pattern(points, window)


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="must be a box"):
        pvmc.pattern(THREE, L, periodic=True)
    for name, value in [("simulations", 0), ("simulations", 9.5), ("seed", -1)]:
        with pytest.raises(ValueError, match=name):
            pvmc.pattern(THREE, UNIT).test(**{name: value})


@pytest.mark.parametrize("count", [10, 50, 1000])
@pytest.mark.parametrize("name", ["square", "strip", "L", "periodic"])
def test_uniform_points_have_p_below_5_percent_that_often_within_4_sigma(name, count):
    """With 39 simulations, p is 0.05 just if the pattern is the most extreme on one side."""
    rng, corners = np.random.default_rng(count), WINDOWS[name]
    trials = {10: 1500, 50: 500, 1000: 60}[count] * (10 if "PVMC_LONG_TESTS" in os.environ else 1)
    results = [find(uniform(rng, count, corners), corners, name).test(39, seed) for seed in range(trials)]
    rejected = sum(result.pvalue <= 0.05 for result in results)
    print(f"{name}, {count} points: p ≤ 0.05 in {rejected} of {trials}")
    clustered = sum(result.direction == "clustered" for result in results)
    lower_half = sum(result.pvalue <= 0.5 for result in results)
    for found, share in [(rejected, 0.05), (clustered, 0.5), (lower_half, 0.5)]:
        assert stats.binomtest(found, trials, share).pvalue > 2 * stats.norm.sf(4)


def test_60_uniform_points_are_seldom_rejected():
    rng = np.random.default_rng(4)
    results = [pvmc.pattern(rng.random((60, 2)), UNIT).test(99) for _ in range(20)]
    assert all(0 < result.statistic < 1 for result in results)
    assert np.median([result.pvalue for result in results]) > 0.1


def test_a_jittered_lattice_is_regular():
    points = (np.argwhere(np.ones((20, 20))) + np.random.default_rng(5).uniform(0.3, 0.7, (400, 2))) / 20
    found = pvmc.pattern(points, UNIT)
    assert (found.test().pvalue, found.test().direction) == (0.002, "regular") and np.isnan(found.threshold())


def test_tight_clusters_fill_the_window_and_lie_below_the_threshold():
    rng = np.random.default_rng(6)
    points = (rng.random((20, 2)).repeat(100, axis=0) + rng.normal(0, 0.01, (2000, 2))) % 1
    found = pvmc.pattern(points, UNIT)
    result = found.test(99)
    assert abs(found.areas.sum() - 1) < 1e-12 and (result.pvalue, result.direction) == (0.02, "clustered")
    assert abs(result.statistic - (np.log(found.areas.mean()) - np.log(found.areas).mean())) < 1e-12

    def excess(x):
        return np.searchsorted(np.sort(found.areas), x) / 2000 - pvmc.area(density=2000).cdf(x)

    assert excess(found.threshold()) >= excess(np.linspace(0, 1 / 2000, 10_000)).max() > 0.6


def test_a_plot_far_from_the_origin_gives_what_it_gives_when_centred():
    origin = np.array([470121, 5118838])
    points = origin + 30 * np.random.default_rng(7).random((2000, 2))
    far = pvmc.pattern(points, np.column_stack([origin, origin + 30]))
    near = pvmc.pattern(points - origin - 15, ((-15, 15), (-15, 15)))
    np.testing.assert_allclose(far.areas, near.areas, rtol=1e-9)
    assert far.test(99).pvalue == near.test(99).pvalue > 0.02


def test_points_given_twice_share_a_cell_and_count_once():
    points = np.random.default_rng(8).random((2000, 2))
    with pytest.warns(UserWarning, match="200 of the 2200 points coincide"):
        twice = pvmc.pattern(np.concatenate([points, points[:200]]), UNIT)
    once = pvmc.pattern(points, UNIT)
    halves = once.areas[:200] / 2
    np.testing.assert_array_equal(twice.areas, np.concatenate([halves, once.areas[200:], halves]))
    assert twice.density == 2000 and list(twice.sides[2000:]) == list(once.sides[:200])
    assert twice.test(99) == once.test(99) and twice.threshold() == once.threshold()
    with pytest.warns(UserWarning, match="2 of the 6"):
        pvmc.pattern([*THREE, (0, 0), (1, 1), (-0.0, 1)], UNIT, periodic=True)


def test_a_seed_gives_the_same_p_value_on_one_core_and_after_pickling():
    found = pvmc.pattern(np.random.default_rng(9).random((100, 2)), UNIT)
    expected, cores = [found.test(seed=seed) for seed in range(3)], os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        assert [pickle.loads(pickle.dumps(found)).test(seed=seed) for seed in range(3)] == expected
    finally:
        os.sched_setaffinity(0, cores)
    assert len({result.pvalue for result in expected}) > 1


def test_a_test_that_would_take_hours_lets_another_thread_run_and_obeys_its_ctrl_c():
    found, threads = pvmc.pattern(np.random.default_rng(10).random((50_000, 2)), UNIT), []

    def interrupt():
        before = set(os.listdir("/proc/self/task"))
        ready.set()
        while len(threads) < len(os.sched_getaffinity(0)):
            threads[:] = set(os.listdir("/proc/self/task")) - before
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    previous, ready = signal.signal(signal.SIGINT, signal.default_int_handler), threading.Event()
    threading.Thread(target=interrupt, daemon=True).start()
    ready.wait()
    with pytest.raises(KeyboardInterrupt):
        found.test(simulations=1_000_000)
    signal.signal(signal.SIGINT, previous)
