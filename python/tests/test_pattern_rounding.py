"""Coordinates that were rounded to a grid."""

import pickle

import numpy as np
import pytest
from calibration import LONG, assert_calibrated

import pvmc

pytestmark = pytest.mark.filterwarnings("ignore:.*coincide")


def box(size):
    return ((0, size), (0, size))


@pytest.mark.parametrize("steps, count, trials", [(1, 225, 150), (2, 225, 200), (4, 400, 150), (8, 900, 100)])
def test_rounded_uniform_points_have_p_below_5_percent_that_often_within_4_sigma(steps, count, trials):
    """The grid has `steps` steps to the mean spacing."""
    rng = np.random.default_rng(steps)
    size = steps * np.sqrt(count)
    patterns = (
        pvmc.pattern(rng.uniform(0, size, (count, 2)).round(), box(size)) for _ in range(trials * LONG)
    )
    assert_calibrated(f"{count} points, {steps} steps", patterns)


def in_a_round_mask(rng):
    pixels = rng.integers(-12, 13, (160, 2))
    return pvmc.pattern(pixels[np.hypot(*pixels.T) <= 12], pvmc.disc((0, 0), 12))


def at_most_one_to_a_pixel(rng):
    return pvmc.pattern(np.column_stack(np.divmod(rng.choice(400, 100, replace=False), 20)), box(20))


def with_a_stray(rng):
    """The stray is sometimes the leftmost point, and sometimes on a grid of half the step."""
    points = rng.integers(0, 20, (100, 2)) + 0.5
    points[rng.choice([0, points[:, 0].argmin()])] -= rng.choice([(0.37, 0.21), (0.5, 0.5)])
    found = pvmc.pattern(points, box(20))
    assert found.resolution == 1
    return found


WAYS_TO_ROUND = {
    "down": lambda rng: pvmc.pattern(rng.integers(0, 20, (100, 2)), box(20)),
    "to pixels up to the border": lambda rng: pvmc.pattern(rng.integers(0, 20, (100, 2)), box(19)),
    "periodic": lambda rng: pvmc.pattern(rng.uniform(0, 20, (100, 2)).round(), box(20), periodic=True),
    "to oblong pixels": lambda rng: pvmc.pattern(rng.integers(0, (30, 15), (100, 2)) * (1, 2), box(30)),
    "and given twice": lambda rng: pvmc.pattern(rng.integers(0, 20, (100, 2)).repeat(2, axis=0), box(20)),
    "in a round mask": in_a_round_mask,
    "at most one to a pixel": at_most_one_to_a_pixel,
    "but for one point": with_a_stray,
}


@pytest.mark.parametrize("way", WAYS_TO_ROUND)
def test_any_way_of_rounding_keeps_p_uniform_within_4_sigma(way):
    rng = np.random.default_rng(list(way.encode()))
    assert_calibrated(f"rounded {way}", (WAYS_TO_ROUND[way](rng) for _ in range(100 * LONG)))


PIXELS = np.random.default_rng(1).integers(0, 256, (5000, 2))


@pytest.mark.parametrize(
    "points, window, step",
    [
        (PIXELS, box(256), 1),
        (PIXELS + 0.5, box(256), 1),
        (np.float32(PIXELS / 10), box(25.6), 0.1),
        ((PIXELS * 0.1625).round(2), box(41.6), 0.1625),
        (PIXELS * 5 + (470_121.3, 5_118_838), ((470_121, 471_401), (5_118_838, 5_120_118)), 5),
        (PIXELS * (2, 3), ((0, 512), (0, 768)), (2, 3)),
        (PIXELS * (1, 10), ((0, 256), (0, 2560)), 1),
        (PIXELS[:50], box(256), 0),
        (PIXELS + np.random.default_rng(2).random((5000, 2)), box(256), 0),
        (PIXELS + np.random.default_rng(2).random((5000, 2)) * (0, 1), box(256), 0),
    ],
)
def test_the_step_is_detected_to_1e_3_where_it_matters(points, window, step):
    assert pvmc.pattern(points, window).resolution == pytest.approx(step, rel=1e-3)


def test_a_few_strays_leave_the_grid_in_use_also_after_pickling():
    points = PIXELS + 0.5
    points[:10] += np.random.default_rng(5).uniform(-0.5, 0.5, (10, 2))
    found = pvmc.pattern(points, box(256))
    assert found.resolution == 1
    assert found.test(39).pvalue > 0.05
    assert pickle.loads(pickle.dumps(found)).test(39) == found.test(39)


def test_a_stated_step_is_used_and_changes_only_the_p_value():
    detected = pvmc.pattern(PIXELS, box(256))
    stated = pickle.loads(pickle.dumps(pvmc.pattern(PIXELS, box(256), resolution=1, workers=3)))
    exact = pvmc.pattern(PIXELS, box(256), resolution=0)
    assert (stated.resolution, exact.resolution) == (1, 0)
    assert stated.test(39) == detected.test(39)
    assert detected.test(39).pvalue > 0.05
    assert exact.test(39) == pvmc.PatternTest(detected.test(39).statistic, 0.05, "regular")
    np.testing.assert_array_equal(exact.areas, detected.areas)
    assert pvmc.pattern(PIXELS[:50], box(256), resolution=1).resolution == 1
    assert pvmc.pattern(PIXELS, box(256), resolution=1e-300).resolution == 0
    with pytest.raises(ValueError, match=r"rows \d+ and \d+ .* resolution"):
        pvmc.pattern(PIXELS, box(256), resolution=2)


@pytest.mark.parametrize("vacancies", [0, 0.03, 0.1])
@pytest.mark.parametrize("side", [8, 30])
@pytest.mark.parametrize(
    "kind", ["square", "square, stated", "square, twice", "hexagonal", "hexagonal, in pixels"]
)
def test_a_crystal_with_a_few_vacancies_stays_regular_at_the_least_p(kind, side, vacancies):
    points = np.argwhere(np.ones((side, side))) + 0.5
    size = np.array([side, side])
    if kind.startswith("hexagonal"):
        points[:, 0] += (points[:, 1] % 2 - 1) / 2
        points = points * (1, np.sqrt(3) / 2)
        size = size * (1, np.sqrt(3) / 2)
    if kind.endswith("pixels"):
        points = (4 * points).round()
        size = 4 * size
    points = np.random.default_rng(side).permutation(points)[round(vacancies * side**2) :]
    points = points.repeat(2 if kind.endswith("twice") else 1, axis=0)
    found = pvmc.pattern(points, np.column_stack([(0, 0), size]), resolution=1 if "stated" in kind else None)
    result = found.test(99)
    assert (result.pvalue, result.direction) == (0.02, "regular")


def test_clusters_are_still_found_in_pixels():
    rng = np.random.default_rng(3)
    points = (rng.uniform(0, 100, (60, 2)).repeat(10, axis=0) + rng.normal(0, 3, (600, 2))).round() % 100
    found = pvmc.pattern(points, box(100))
    result = found.test(99)
    assert found.resolution == 1
    assert (result.pvalue, result.direction) == (0.02, "clustered")


STRIPS = {
    "pixel centres": lambda rng: (rng.integers(0, (200, 2), (90, 2)) + 0.5, ((0, 200), (0, 2))),
    "to the nearest": lambda rng: (rng.uniform(0, (2, 200), (90, 2)).round(), ((0, 2), (0, 200))),
    "up to the border": lambda rng: (rng.integers(0, (400, 2), (100, 2)) / 10, ((0, 40), (0, 0.1))),
}


@pytest.mark.filterwarnings("error:.*says little")
@pytest.mark.parametrize("way", STRIPS)
def test_a_strip_of_two_or_three_pixels_keeps_p_uniform_within_4_sigma(way):
    rng = np.random.default_rng(list(way.encode()))
    assert_calibrated(f"strip, {way}", (pvmc.pattern(*STRIPS[way](rng)) for _ in range(100 * LONG)))


def two_clumps():
    rng = np.random.default_rng(4)
    return rng.integers(0, (30, 2), (90, 2)) + np.repeat([(100.5, 0.5), (800.5, 0.5)], 45, axis=0)


def test_two_clumps_in_a_strip_are_clustered():
    result = pvmc.pattern(two_clumps(), ((0, 1001), (0, 2))).test(99)
    assert (result.pvalue, result.direction) == (0.02, "clustered")


def test_a_narrow_window_that_is_no_rectangle_gives_no_verdict_and_says_so():
    found = pvmc.pattern(two_clumps(), [(0, 0), (1001, 0), (1001, 50), (999, 50), (999, 2), (0, 2)])
    with pytest.warns(UserWarning, match="says little"):
        assert found.test(99).pvalue == 1
