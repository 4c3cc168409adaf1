import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import plain_cells
import pytest
from calibration import LONG, assert_calibrated
from conftest import SOURCE
from matplotlib.path import Path
from scipy import spatial

import pvmc

UNIT = ((0, 1), (0, 1))
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], dtype=float)
L = np.array([(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)])
COMB = (
    np.array([(0, 0), (8, 0), (8, 8), (6.1, 8), (6.1, 1), (5, 1), (5, 8), (3, 8), (2, 1), (1, 8), (0, 8)]) / 8
)
TURNS = np.linspace(0, -2 * np.pi, 23)[:-1]
STAR_RADII = np.resize([0.5, 0.2], 22)
STAR = 0.5 + STAR_RADII[:, None] * np.column_stack([np.cos(TURNS), np.sin(TURNS)])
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
    count = rng.integers(8, 17)
    turns = 2 * np.pi * np.arange(12) / 12
    if kind == "uniform":
        return uniform(rng, count, corners)
    if kind == "clusters":
        centres = np.repeat(uniform(rng, 3, corners), 4, axis=0)
        return centres + rng.normal(0, 1e-5, (12, 2)) * corners.max(axis=0)
    if kind == "border":
        share = rng.permutation(len(corners))[:, None] % 4 / 4
        ends = np.roll(corners, 1, axis=0)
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
        points = points * unit + origin
        corners = WINDOWS[name] * unit + origin
        found = find(points, corners, name)
        plain = plain_cells.cells(points, corners, name == "periodic")
        np.testing.assert_allclose(found.areas, [cell.area for cell in plain], rtol=1e-9, atol=0)
        window_area = float(plain_cells.area(plain_cells.exactly(corners)))
        assert abs(found.areas.sum() / window_area - 1) < 1e-12
        assert abs(found.density * window_area / len(points) - 1) < 1e-12
        # A side that is as short as rounding may count or not.
        for sides, cell in zip(found.sides, plain, strict=True):
            lengths = np.array(cell.side_lengths)
            assert np.sum(lengths > 1e-3) <= sides <= np.sum(lengths > 1e-10)


@pytest.mark.parametrize("origin", [0, 5118838])
def test_a_lattice_has_four_sides_however_it_is_rounded(origin):
    points = origin + 0.05 + 0.1 * np.argwhere(np.ones((30, 30)))
    found = pvmc.pattern(points, [(origin, origin + 3)] * 2)
    assert list(np.bincount(found.sides)) == [0, 0, 4, 4 * 28, 28**2]
    assert found.inner.sum() == 28**2
    assert np.isnan(found.threshold())
    assert found.test(39).direction == "regular"
    assert set(pvmc.pattern(points, [(origin, origin + 3)] * 2, periodic=True).sides) == {4}


def test_many_tiles_give_the_cells_of_scipy_and_a_torus_has_six_sides_a_cell():
    points = np.random.default_rng(1).random((40_000, 2))
    found = pvmc.pattern(points, UNIT)
    diagram = spatial.Voronoi(points)
    regions = [diagram.regions[region] for region in diagram.point_region[found.inner]]
    assert len(regions) > 38_000
    assert list(found.sides[found.inner]) == [len(region) for region in regions]
    periodic = pvmc.pattern(points, UNIT, periodic=True)
    np.testing.assert_allclose(periodic.areas[found.inner], found.areas[found.inner], rtol=1e-9)
    assert periodic.sides.sum() == 6 * len(points)
    assert periodic.inner.all()
    assert abs(found.areas.sum() - 1) < 1e-12
    assert abs(periodic.areas.sum() - 1) < 1e-12


@pytest.mark.filterwarnings("ignore:.*coincide")
@pytest.mark.parametrize("window", [UNIT, L, pvmc.disc((0, 1), 1)], ids=["square", "L", "disc"])
def test_points_that_crowd_against_the_border_have_areas_that_add_up_to_1e_12(window):
    for seed in range(20 * LONG):
        points = 10 ** np.random.default_rng(seed).uniform(-12, 0, (2000, 2))
        if window is L:
            points /= 2
        elif window is not UNIT:
            turns, depths = points.T
            points = (0, 1) + (1 - depths)[:, None] * np.column_stack([np.sin(turns), -np.cos(turns)])
        found = pvmc.pattern(points, window)
        assert abs(found.distinct_areas.mean() * found.density - 1) < 1e-12


def test_areas_that_do_not_add_up_get_a_warning_and_its_advice_helps():
    points = np.random.default_rng(18).random((1000, 2)) * (1, 1e-11)
    corners = SQUARE * (1, 1e-11)
    turn = np.array([(0.8, 0.6), (-0.6, 0.8)])
    with pytest.warns(UserWarning, match="the cells add up to .* along an axis"):
        pvmc.pattern(points @ turn, corners @ turn)
    assert abs(pvmc.pattern(points, corners).areas.sum() / 1e-11 - 1) < 1e-12


def test_a_cell_is_inner_just_if_no_point_outside_can_change_it():
    points = uniform(np.random.default_rng(2), 300, L)
    border = np.concatenate([np.linspace(a, b, 4000) for a, b in zip(L, np.roll(L, 1, axis=0), strict=True)])
    found = pvmc.pattern(points, L)
    large = ((-9, 9), (-9, 9))
    open_areas = pvmc.pattern(points, large).areas
    fenced_areas = pvmc.pattern(np.concatenate([points, np.unique(border, axis=0)]), large).areas[:300]
    assert list(found.inner) == list(fenced_areas / open_areas > 1 - 1e-12)
    assert 100 < found.inner.sum() < 250


def test_integers_float32_lists_and_frames_give_the_same_cells():
    points = np.unique(np.random.default_rng(3).integers(0, 101, (200, 2)), axis=0)
    window = ((0, 100), (0, 100))
    frame = pd.DataFrame(points, columns=["x", "y"])
    expected = pvmc.pattern(points.astype(float), window).areas
    kinds = [points.astype(np.uint8), points.astype(np.float32), points.tolist(), np.asfortranarray(points)]
    for given in [*kinds, frame, frame.astype("Int64"), frame.astype({"x": float})]:
        np.testing.assert_array_equal(pvmc.pattern(given, window).areas, expected)
    closed = pd.DataFrame(100 * SQUARE[[0, 3, 2, 2, 1, 0]])
    np.testing.assert_allclose(pvmc.pattern(points[::-1], closed).areas[::-1], expected, rtol=1e-12)
    # As a float32, 0.1 is a little more than 0.1.
    on_the_border = np.float32([(0.1, 0.1), (0, 0.1), (0.1, 0), (0, 0)])
    np.testing.assert_allclose(pvmc.pattern(on_the_border, ((0, 0.1), (0, 0.1))).areas, 0.0025)


@pytest.mark.parametrize(
    "convert",
    [
        lambda points: points.astype(">f4"),
        lambda points: pd.DataFrame(points, dtype="Float32"),
        lambda points: pd.DataFrame(points.astype(float)).astype({0: np.float32}),
    ],
)
def test_float32_of_any_kind_may_miss_the_border_by_its_rounding(convert):
    on_the_border = np.float32([(0.1, 0.1), (0, 0.1), (0.1, 0), (0, 0)])
    found = pvmc.pattern(convert(on_the_border), ((0, 0.1), (0, 0.1)))
    np.testing.assert_allclose(found.areas, 0.0025, rtol=1e-7)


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
        (THREE, (0, 1, 0, 1), r"row 0 is 0; write .* \(\(xmin, xmax\), \(ymin, ymax\)\)"),
        (THREE, np.array([0, 1, 0, 1]), r"write .* \(\(xmin, xmax\), \(ymin, ymax\)\)"),
        (np.transpose(THREE), UNIT, "column_stack.* transpose"),
        (np.transpose(THREE).tolist(), UNIT, "column_stack"),
        (THREE, L.T, "window .* transpose"),
        ([*THREE, (0.7, 0.7)], SQUARE[[0, 1, 3]], "row 3 .* outside the window's polygon$"),
        ([*THREE, (1.5, 0)], SQUARE[[0, 1, 3]], "row 3 .* x runs from 0.0 to 1.0"),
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
    for name, value in [
        ("workers", 0),
        ("workers", 1.5),
        ("resolution", -1),
        ("resolution", np.nan),
        ("resolution", (1, 0)),
    ]:
        with pytest.raises(ValueError, match=name):
            pvmc.pattern(THREE, UNIT, **{name: value})
    for name in ("workers", "resolution"):
        with pytest.raises(TypeError, match=name):
            pvmc.pattern(THREE, UNIT, **{name: "1"})


@pytest.mark.parametrize("count", [10, 50, 1000])
@pytest.mark.parametrize("name", ["square", "strip", "L", "periodic"])
def test_uniform_points_have_p_below_5_percent_that_often_within_4_sigma(name, count):
    rng = np.random.default_rng(count)
    corners = WINDOWS[name]
    trials = {10: 1500, 50: 500, 1000: 60}[count] * LONG
    patterns = (find(uniform(rng, count, corners), corners, name) for _ in range(trials))
    assert_calibrated(f"{name}, {count} points", patterns)


def test_60_uniform_points_are_seldom_rejected():
    rng = np.random.default_rng(4)
    results = [pvmc.pattern(rng.random((60, 2)), UNIT).test(99) for _ in range(20)]
    assert all(0 < result.statistic < 1 for result in results)
    assert np.median([result.pvalue for result in results]) > 0.1


def test_a_jittered_lattice_is_regular():
    points = (np.argwhere(np.ones((20, 20))) + np.random.default_rng(5).uniform(0.3, 0.7, (400, 2))) / 20
    found = pvmc.pattern(points, UNIT)
    assert found.test().pvalue == 0.002
    assert found.test().direction == "regular"
    assert np.isnan(found.threshold())


def test_tight_clusters_fill_the_window_and_lie_below_the_threshold():
    rng = np.random.default_rng(6)
    points = (rng.random((20, 2)).repeat(100, axis=0) + rng.normal(0, 0.01, (2000, 2))) % 1
    found = pvmc.pattern(points, UNIT)
    result = found.test(99)
    assert abs(found.areas.sum() - 1) < 1e-12
    assert result.pvalue == 0.02
    assert result.direction == "clustered"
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
    assert twice.density == 2000
    assert list(twice.sides[2000:]) == list(once.sides[:200])
    assert twice.test(99) == once.test(99)
    assert twice.threshold() == once.threshold()
    with pytest.warns(UserWarning, match="2 of the 6"):
        pvmc.pattern([*THREE, (0, 0), (1, 1), (-0.0, 1)], UNIT, periodic=True)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("axes", [[0], [1], [0, 1]])
def test_copies_that_differ_in_their_last_bit_coincide(dtype, axes):
    points = np.random.default_rng(11).random((300, 2)).astype(dtype)
    copies = points.copy()
    copies[:, axes] = np.nextafter(points[:, axes], dtype(2))
    with pytest.warns(UserWarning, match="300 of the 600 points coincide"):
        twice = pvmc.pattern(np.concatenate([copies, points]), UNIT)
    assert twice.test(99) == pvmc.pattern(points, UNIT).test(99)


def test_a_copy_across_a_periodic_side_coincides():
    with pytest.warns(UserWarning, match="1 of the 5"):
        pvmc.pattern([*THREE, (0, 0.5), (np.nextafter(1, 0), 0.5)], UNIT, periodic=True)


def test_close_points_stay_apart_if_float32_is_too_coarse_to_call_them_copies():
    origin = np.array([500_000, 4_000_000])
    points = np.unique(np.float32(origin + 30 * np.random.default_rng(12).random((2000, 2))), axis=0)
    assert pvmc.pattern(points, np.column_stack([origin, origin + 30])).distinct_areas.size == len(points)


def test_two_corners_that_are_read_as_ranges_get_both_spellings():
    points = (500_000, 4_000_000) + 1000 * np.random.default_rng(13).random((300, 2))
    left, bottom = points.min(axis=0).tolist()
    right, top = points.max(axis=0).tolist()
    with pytest.warns(UserWarning, match="two corners") as caught:
        pvmc.pattern(points, (points.min(axis=0), points.max(axis=0)))
    assert str(((left, bottom), (right, top))) in str(caught[0].message)
    assert str(((left, right), (bottom, top))) in str(caught[0].message)
    assert caught[0].filename == __file__
    # Where the ranges are empty, or miss the points, the error has the same advice.
    for corners in [((0, 0), (1, 1)), ((0, 0.05), (0.5, 1))]:
        with pytest.raises(ValueError, match="if you meant two corners"):
            pvmc.pattern(THREE, corners)
    # An error that the window has not caused gets none.
    with pytest.raises(ValueError, match="too few points") as refusal:
        pvmc.pattern(points[:2], (points.min(axis=0), points.max(axis=0)))
    assert "two corners" not in str(refusal.value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "window", [((0, 100), (0, 60)), ((0, 10), (5, 20)), ((0, 10), (10, 20)), ((0, 1), (5, 9))]
)
def test_ranges_that_the_points_fill_get_no_warning(window):
    low, high = np.transpose(window)
    pvmc.pattern(np.random.default_rng(14).uniform(low, high, (50, 2)), window)


def test_a_pattern_prints_as_one_line():
    found = pvmc.pattern(np.random.default_rng(15).random((200, 2)), UNIT)
    assert repr(found) == "<pvmc.Pattern: 200 points, density=200, resolution=0.0>"


@pytest.mark.parametrize(
    "name, digits, statistic, pvalue",
    [
        ("square", 17, 0.1427633078316718, 0.514),
        ("periodic", 17, 0.1270502005317575, 0.586),
        ("L", 17, 0.15731541416208775, 0.846),
        ("star", 17, 0.19116911819128968, 0.948),
        ("square", 3, 0.14273116840047467, 0.512),
    ],
)
def test_a_seed_gives_the_released_p_value(name, digits, statistic, pvalue):
    """Rounding to three digits is too fine to matter for 100 points."""
    points = uniform(np.random.default_rng(16), 100, WINDOWS[name]).round(digits)
    result = find(points, WINDOWS[name], name).test(seed=5)
    assert result.statistic == pytest.approx(statistic, rel=1e-13)
    assert result.pvalue == pvalue


def test_a_pattern_that_version_0_1_pickled_can_still_be_tested():
    old = pickle.loads((SOURCE / "python/tests/pattern-0.1.pickle").read_bytes())
    new = pvmc.pattern(np.random.default_rng(17).random((10, 2)), UNIT, periodic=True)
    assert old.test() == new.test()
    assert repr(old) == repr(new)
    with pytest.raises(ValueError, match="make it again"):
        old.clusters()


def run_script(script, **variables):
    """Run Python with these variables, and with none of those by which a scheduler grants cores."""
    granting = ("SLURM_", "OMP_", "PBS_", "LSB_", "NCPUS", "NSLOTS")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(granting)}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True, check=True)


COUNT_THREADS = """
import os, threading, numpy, pvmc
found = pvmc.pattern(numpy.random.default_rng(1).random((2000, 2)), ((0, 1), (0, 1)), workers={workers})
before = set(os.listdir("/proc/self/task"))
caller = threading.Thread(target=found.test, args=[150])
caller.start()
seen = set()
while caller.is_alive():
    seen |= set(os.listdir("/proc/self/task"))
    caller.join(0.002)
print(len(seen - before - {{str(caller.native_id)}}))
"""


@pytest.mark.parametrize(
    "workers, variables, expected",
    [
        (1, {}, 1),
        (3, {"OMP_NUM_THREADS": "1"}, 3),
        (None, {"OMP_NUM_THREADS": "1"}, 1),
        (None, {"OMP_NUM_THREADS": "1,4"}, 1),
        (None, {"SLURM_CPUS_ON_NODE": "1", "OMP_NUM_THREADS": "8"}, 1),
    ],
)
def test_the_test_takes_only_the_threads_that_it_is_given(workers, variables, expected):
    assert int(run_script(COUNT_THREADS.format(workers=workers), **variables).stdout) == expected


def test_a_test_in_a_daemon_thread_ends_quietly_with_python():
    script = """
import os, sys, threading, time, types, numpy, pvmc

class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

# Modules are cleared once Python has begun to shut down, so this one keeps it in that state.
sys.modules["slow"] = types.ModuleType("slow")
sys.modules["slow"].member = SlowToGo()
found = pvmc.pattern(numpy.random.default_rng(1).random((2000, 2)), ((0, 1), (0, 1)))
before = set(os.listdir("/proc/self/task"))
threading.Thread(target=found.test, args=[1_000_000], daemon=True).start()
# End as soon as the native work has a thread, so that its first look for Ctrl-C comes too late.
while len(set(os.listdir("/proc/self/task")) - before) < 2:
    time.sleep(0.001)
"""
    assert run_script(script).stderr == ""


def test_a_seed_gives_the_same_p_value_on_one_core_and_after_pickling():
    found = pvmc.pattern(np.random.default_rng(9).random((100, 2)), UNIT)
    expected = [found.test(seed=seed) for seed in range(3)]
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        assert [pickle.loads(pickle.dumps(found)).test(seed=seed) for seed in range(3)] == expected
    finally:
        os.sched_setaffinity(0, cores)
    assert len({result.pvalue for result in expected}) > 1


def test_a_test_that_would_take_hours_lets_another_thread_run_and_obeys_its_ctrl_c():
    found = pvmc.pattern(np.random.default_rng(10).random((50_000, 2)), UNIT, workers=2)
    threads = []

    def interrupt():
        before = set(os.listdir("/proc/self/task"))
        ready.set()
        while len(threads) < 2:
            threads[:] = set(os.listdir("/proc/self/task")) - before
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    ready = threading.Event()
    threading.Thread(target=interrupt, daemon=True).start()
    ready.wait()
    with pytest.raises(KeyboardInterrupt):
        found.test(simulations=1_000_000)
