import io
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pvmc


def test_exact_gives_the_command_lines_columns_in_the_order_asked_for(command):
    asked = [1600, 6, 55, 6, 1_000_000]
    printed = np.genfromtxt(
        io.StringIO(command("exact", *asked, "--format", "csv")), delimiter=",", names=True, dtype=None
    )
    rows = pvmc.exact(asked)
    assert list(rows) == list(printed.dtype.names)
    assert list(rows["n"]) == asked
    for name, column in rows.items():
        np.testing.assert_array_equal(column, printed[name], strict=True)
    for same in (6, 6.0, np.int8(6), range(6, 7), np.array([6]), pd.Series([6])):
        assert list(pvmc.exact(same)["area"]) == [rows["area"][1]]
    assert pvmc.exact([])["n"].shape == (0,)


@pytest.mark.parametrize(
    "error, sides",
    [(ValueError, bad) for bad in (2, [6, 1_000_001], 6.5, math.nan, [[6, 7]], 10**30)]
    + [(TypeError, bad) for bad in (None, "6", True)],
)
def test_exact_refuses_what_is_no_number_of_sides(error, sides):
    with pytest.raises(error, match="sides"):
        pvmc.exact(sides)


def test_sides_behaves_as_scipy_does_with_the_same_probabilities():
    n = np.arange(3, 40)
    theirs = stats.rv_discrete(values=(n, 10 ** pvmc.exact(n)["log10_p"]))
    k = np.array([[-np.inf, -1, 0, 2, 2.9, 3], [5.5, 6, 12, 1e300, np.inf, np.nan]])
    for name in ("pmf", "cdf", "sf"):
        ours = getattr(pvmc.sides, name)
        np.testing.assert_allclose(ours(k), getattr(theirs, name)(k), rtol=0, atol=1e-9)
        assert isinstance(ours(6), np.float64)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(pvmc.sides.logpmf(k[:, :3]), theirs.logpmf(k[:, :3]), rtol=1e-13)
    assert abs(pvmc.sides.mean() - 6) < 1e-9
    assert abs(pvmc.sides.var() - 1.7808116990) < 1e-9
    assert abs(pvmc.sides.std() - 1.33447057) < 1e-8
    assert pickle.loads(pickle.dumps(pvmc.sides)).pmf(6) == pvmc.sides.pmf(6)


def test_the_far_tail_of_sides_keeps_its_digits():
    assert abs(pvmc.sides.sf(99) / pvmc.sides.pmf(np.arange(100, 200)).sum() - 1) < 1e-14
    assert pvmc.sides.cdf(1000) == 1
    assert pvmc.sides.pmf(1600) == 0
    assert np.isnan(pvmc.sides.logpmf(np.nan))
    assert pvmc.sides.logpmf(np.inf) == -np.inf
    for n in (1_000_000, 1_000_001, 10**9):
        limit = 0.344347308933 * (1 - 14.0331 / n) / (4 * math.pi**2)
        expected = math.log(limit) + n * math.log(8 * math.pi**2) - math.lgamma(2 * n + 1)
        assert abs(pvmc.sides.logpmf(n) / expected - 1) < 1e-13


def test_draws_of_sides_have_each_frequency_within_4_sigma():
    draws = pvmc.sides.rvs((1000, 1000), random_state=1)
    expected = 1e6 * pvmc.sides.pmf(np.arange(13))
    assert draws.dtype == np.int64
    assert pvmc.sides.rvs(random_state=1) == draws[0, 0]
    assert np.all(np.abs(np.bincount(draws.ravel())[:13] - expected) <= 4 * np.sqrt(expected))


def scipys_sides():
    n = np.arange(3, 40)
    return stats.rv_discrete(values=(n, 10 ** pvmc.exact(n)["log10_p"]))()


def test_sides_has_every_method_of_a_frozen_discrete_law():
    frozen = stats.poisson(6)
    methods = [name for name in dir(type(frozen)) if callable(getattr(frozen, name)) and name[0] != "_"]
    assert "isf" in methods
    assert [name for name in methods if not hasattr(pvmc.sides, name)] == []


def test_the_quantiles_and_moments_of_sides_are_scipys_to_1e_7():
    theirs = scipys_sides()
    q = np.array([[1e-9, 0.01, 0.2, 0.5], [0.9, 1 - 1e-6, -1, np.nan]])
    np.testing.assert_array_equal(pvmc.sides.ppf(q), theirs.ppf(q))
    np.testing.assert_array_equal(pvmc.sides.isf(1 - q), theirs.ppf(q))
    np.testing.assert_array_equal(pvmc.sides.interval([0.5, 0.99]), theirs.interval([0.5, 0.99]))
    assert pvmc.sides.median() == theirs.median()
    k = np.array([2, 3, 5.5, 9, np.nan])
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(pvmc.sides.logcdf(k), theirs.logcdf(k), rtol=1e-7)
        np.testing.assert_allclose(pvmc.sides.logsf(k), theirs.logsf(k), rtol=1e-7)
    np.testing.assert_allclose(pvmc.sides.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-7)
    assert pvmc.sides.entropy() == pytest.approx(theirs.entropy(), rel=1e-7)
    assert pvmc.sides.moment(5) == pytest.approx(theirs.moment(5), rel=1e-7)
    for limits in [{}, {"lb": 5, "ub": 8}, {"lb": 7}]:
        assert pvmc.sides.expect(np.sqrt, **limits) == pytest.approx(
            theirs.expect(np.sqrt, **limits), rel=1e-7
        )


def test_the_ends_of_sides_are_those_of_an_endless_law_of_scipy():
    endless = stats.poisson(3, loc=3)
    assert pvmc.sides.support() == endless.support()
    np.testing.assert_array_equal(pvmc.sides.ppf([0, 1]), endless.ppf([0, 1]))
    np.testing.assert_array_equal(pvmc.sides.isf([0, 1]), endless.isf([0, 1]))
    assert isinstance(pvmc.sides.ppf(0.5), np.float64)
    assert isinstance(pvmc.sides.logsf(200), np.float64)


def test_the_far_tail_of_sides_has_logarithms_quantiles_and_conditional_means():
    for k in (20, 99, 100, 147, 200, 200.5, 5000):
        expected = np.logaddexp.reduce(pvmc.sides.logpmf(int(k) + np.arange(1, 40)))
        assert pvmc.sides.logsf(k) == pytest.approx(expected, rel=1e-13)
    assert pvmc.sides.logsf(np.inf) == -np.inf
    assert pvmc.sides.logcdf(50) == pytest.approx(-pvmc.sides.sf(50), rel=1e-13, abs=0)
    n = np.arange(3, 140)
    np.testing.assert_array_equal(pvmc.sides.isf(pvmc.sides.sf(n)), n)
    next_share = math.exp(pvmc.sides.logpmf(201) - pvmc.sides.logpmf(200))
    assert pvmc.sides.expect(lb=200, conditional=True) - 200 == pytest.approx(next_share, rel=2e-3)
    assert pvmc.sides.expect(lb=5.5, ub=6.5, conditional=True) == 6
    assert pvmc.sides.expect(lb=7, ub=6) == 0
