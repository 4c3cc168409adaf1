"""A grid that the test cannot allow for gets a warning, and plain patterns get none."""

import warnings

import geopandas
import numpy as np
import pytest
from calibration import LONG, assert_calibrated
from scipy import spatial

import pvmc

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*coincide")

UNIT = ((0, 1), (0, 1))
IMAGE = ((0, 128), (0, 128))


def turned(points, angle):
    return points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


def within_unit(points):
    return points[((points > 0) & (points < 1)).all(axis=1)]


def on_a_turned_grid(rng, count, step, share=1.0):
    """Return about so many points of the unit square, of which some share has been rounded."""
    angle = rng.uniform(0.1, 1.4)
    points = rng.uniform(-0.25, 1.25, (round(2.25 * count), 2))
    rounded = turned((turned(points, angle) / step).round() * step, -angle)
    return within_unit(np.where(rng.random((len(points), 1)) < share, rounded, points)), UNIT


def rounded_in_degrees(rng, count, step, metres, noise=0.0):
    """Return about so many points of a square in central Europe. The noise is in steps."""
    centre = np.array([4_321_000, 3_000_000])
    exact = centre + metres * rng.uniform(-0.75, 0.75, (round(2.25 * count), 2))
    degrees = geopandas.GeoSeries.from_xy(*exact.T, crs=3035).to_crs(4326).get_coordinates().to_numpy()
    degrees = step * ((degrees / step).round() + rng.uniform(-noise, noise, degrees.shape))
    points = geopandas.GeoSeries.from_xy(*degrees.T, crs=4326).to_crs(3035).get_coordinates().to_numpy()
    is_inside = (abs(points - centre) < metres / 2).all(axis=1)
    return points[is_inside], centre[:, None] + (-metres / 2, metres / 2)


def in_whole_metres(rng):
    points, window = rounded_in_degrees(rng, 1500, 0.01, 80_000)
    return points.round(), window


def with_a_shifted_half(rng, shift):
    points = rng.integers(0, 128, (2500, 2)) + 0.5
    points[points[:, 0] > 64] += shift
    return points, IMAGE


HIDDEN_GRIDS = {
    "projected": lambda rng: rounded_in_degrees(rng, 1500, 0.01, 80_000),
    "projected, over a continent": lambda rng: rounded_in_degrees(rng, 1500, 0.5, 3_000_000),
    "projected, and rounded again": in_whole_metres,
    "with a shifted half": lambda rng: with_a_shifted_half(rng, (0.37, 0.21)),
    "with a half that is shifted by half a step": lambda rng: with_a_shifted_half(rng, (0.5, 0.5)),
    "turned": lambda rng: on_a_turned_grid(rng, 1000, 0.01),
    "turned, with few points": lambda rng: on_a_turned_grid(rng, 100, 0.05),
    "turned, with many points": lambda rng: on_a_turned_grid(rng, 20_000, 0.0005),
    "turned, and nearly full": lambda rng: on_a_turned_grid(rng, 1000, 0.05),
    "among exact points": lambda rng: on_a_turned_grid(rng, 2500, 0.008, share=0.5),
}


@pytest.mark.parametrize("kind", HIDDEN_GRIDS)
def test_a_grid_that_the_test_cannot_allow_for_gets_a_warning(kind):
    rng = np.random.default_rng(list(kind.encode()))
    for _ in range(5 * LONG):
        points, window = HIDDEN_GRIDS[kind](rng)
        with pytest.warns(UserWarning, match="seem to lie on a grid"):
            pvmc.pattern(points, window)


def test_the_warning_gives_the_step_and_ends_once_the_points_are_called_exact():
    points, window = with_a_shifted_half(np.random.default_rng(1), (0.37, 0.21))
    with pytest.warns(UserWarning, match="step of about 1, .* resolution=0") as caught:
        pvmc.pattern(points, window)
    assert {warning.filename for warning in caught} == {__file__}
    assert pvmc.pattern(points, window, resolution=0).resolution == 0


def test_the_noise_that_the_warning_advises_keeps_p_uniform_within_4_sigma():
    rng = np.random.default_rng(2)
    patterns = (pvmc.pattern(*rounded_in_degrees(rng, 200, 0.01, 20_000, 0.5)) for _ in range(50 * LONG))
    assert_calibrated("rounded, with noise, and projected", patterns)


def clustered(rng, count, widths):
    centres = rng.random((count // 10, 2)).repeat(10, axis=0)
    return (centres + rng.normal(0, widths, centres.shape)) % 1


def with_a_hard_core(rng, count, core):
    """Place points one by one, and drop each that is within `core / √count` of an earlier one."""
    points = rng.random((count, 2))
    is_kept = np.ones(count, bool)
    for earlier, later in sorted(spatial.KDTree(points).query_pairs(core / np.sqrt(count))):
        is_kept[later] &= not is_kept[earlier]
    return points[is_kept]


def dimers(rng, count):
    ends = rng.random((count // 2, 2))
    angles = rng.uniform(0, 2 * np.pi, count // 2)
    bonds = 0.3 / np.sqrt(count) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.concatenate([ends, (ends + bonds) % 1])


def crystal(rng, count):
    """Return a turned hexagonal lattice, with some vibration and some vacancies."""
    side = round(np.sqrt(count))
    columns, rows = np.mgrid[-2 * side : 2 * side, -2 * side : 2 * side].reshape(2, -1)
    points = np.column_stack([columns + rows % 2 / 2, rows * np.sqrt(3) / 2])
    points += rng.normal(0, rng.uniform(0, 0.1), points.shape)
    return within_unit(turned(points[rng.random(len(points)) > 0.03], rng.random()) / side)


PLAIN = {
    "random": lambda rng, count: rng.random((count, 2)),
    "random, as float32": lambda rng, count: rng.random((count, 2), np.float32),
    "random, to 2 digits": lambda rng, count: rng.random((count, 2)).round(2),
    "random, to 3 digits": lambda rng, count: rng.random((count, 2)).round(3),
    "clustered": lambda rng, count: clustered(rng, count, 0.02),
    "clustered, to 3 digits": lambda rng, count: clustered(rng, count, 0.02).round(3),
    "in parallel filaments": lambda rng, count: clustered(rng, count, (0.05, 1e-5)),
    "hard core": lambda rng, count: with_a_hard_core(rng, count, 0.5),
    "hard core, to 3 digits": lambda rng, count: with_a_hard_core(rng, count, 0.5).round(3),
    "hard core, crowded": lambda rng, count: with_a_hard_core(rng, 2 * count, 1.5),
    "dimers": dimers,
    "crystal": crystal,
}


@pytest.mark.parametrize("kind", PLAIN)
def test_plain_patterns_get_no_warning(kind):
    rng = np.random.default_rng(list(kind.encode()))
    warned = []
    for trial in range(500 if LONG > 1 else 20):
        count = [30, 100, 300, 1000, 3000][trial % 5]
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "(?!.*coincide)")
            pvmc.pattern(PLAIN[kind](rng, count), UNIT, periodic=trial % 2 == 0).test(1)
        warned += [(count, str(warning.message)) for warning in caught]
    if kind == "crystal":
        # A turned crystal does lie on a grid. Only its equal cells excuse it,
        # and in a small one the border cuts many of those.
        small = [count for count, _ in warned if count <= 100]
        assert len(small) <= 3
        assert len(small) == len(warned)
    else:
        assert warned == []
