import copy
import io
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import SOURCE, need
from scipy import integrate, stats

import pvmc

FUNCTIONS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]
LAWS = [pvmc.area, pvmc.perimeter, pvmc.area(sides=3), pvmc.perimeter(sides=40, density=2.5)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_edge_values_and_shapes_are_those_of_scipy(name):
    ours = getattr(pvmc.area, name)
    theirs = getattr(stats.gamma(3.5), name)
    edges = [-np.inf, -1.0, -0.0, 0.0, np.nan] + ([1.0, 1.5, np.inf] if name in ("ppf", "isf") else [])
    np.testing.assert_array_equal(ours(edges), theirs(edges))
    grid = np.linspace(0.1, 0.9, 24).reshape(2, 3, 4)
    for x in [0.5, [0.5], [], grid, grid.T[::2], grid.astype(">f4"), pd.Series([0.2, 0.3]), np.array(0.3)]:
        assert type(ours(x)) is type(theirs(x))
        assert np.shape(ours(x)) == np.shape(x)
    np.testing.assert_array_equal(ours(grid.T), ours(grid).T)


def test_infinity_gives_the_limits():
    assert [getattr(pvmc.area, name)(np.inf) for name in FUNCTIONS[:6]] == [0, -np.inf, 1, 0, 0, -np.inf]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_quantiles_invert_both_tails_to_1e_9(law):
    q = np.logspace(-15, -0.001, 500)
    np.testing.assert_allclose(law.cdf(law.ppf(q)), q, rtol=1e-9)
    np.testing.assert_allclose(law.sf(law.isf(q)), q, rtol=1e-9)


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.filterwarnings("ignore::pvmc.UntrustedWarning")
def test_the_density_integrates_to_the_moments(law):
    x = np.linspace(0, law.isf(1e-18), 20_001)[1:]
    density = law.pdf(x)
    for order in range(5):
        assert integrate.simpson(x**order * density, x=x) == pytest.approx(law.moment(order), rel=1e-8)
    mean = integrate.simpson(x * density, x=x)
    variance, third, fourth = (integrate.simpson((x - mean) ** order * density, x=x) for order in (2, 3, 4))
    assert law.std() == pytest.approx(np.sqrt(variance), rel=1e-7)
    assert law.stats() == pytest.approx((mean, variance), rel=1e-7)
    assert law.stats("v") == law.var()
    assert law.stats("ks") == pytest.approx((third / variance**1.5, fourth / variance**2 - 3), abs=1e-6)
    assert law.entropy() == pytest.approx(-integrate.simpson(law.logpdf(x) * density, x=x), abs=1e-7)
    assert law.moment(0.5) == pytest.approx(integrate.simpson(np.sqrt(x) * density, x=x), rel=1e-8)


def test_the_spread_of_areas_has_its_exact_value_within_4_sigma():
    assert pvmc.area.std() == pytest.approx(np.sqrt(0.2801760409), abs=4 * 3e-7)


def test_expect_takes_scipys_arguments():
    law = pvmc.area(density=2.0)
    assert law.expect() == pytest.approx(law.mean(), rel=1e-8)
    assert law.expect(lambda x: x > 1.2345) == pytest.approx(law.sf(1.2345), rel=1e-8)
    assert law.expect(lambda x: 1, ub=0.1, lb=0.3) == pytest.approx(law.cdf(0.1) - law.cdf(0.3), rel=1e-8)
    beyond = integrate.quad(lambda x: x * law.pdf(x) / law.sf(9), 9, 30)[0]
    assert law.expect(lb=9, conditional=True, epsabs=1e-6) == pytest.approx(beyond, rel=1e-7)


def test_expect_takes_a_function_that_returns_an_array():
    assert type(pvmc.area.expect()) is float
    # Each integral has its own ten digits, however small it is beside the others.
    limits = np.array([[1e-4, 0.5], [3.0, 12.0]])
    found = pvmc.area.expect(lambda x: [x < limits[0], x > limits[1]])
    expected = [pvmc.area.cdf(limits[0]), pvmc.area.sf(limits[1])]
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    both = pvmc.area.expect(lambda x, power: (1, x**power), lb=2, conditional=True, args=(2,))
    np.testing.assert_allclose(both, [1, pvmc.area.expect(np.square, lb=2, conditional=True)], rtol=1e-9)
    np.testing.assert_allclose(pvmc.sides.expect(lambda n: [n, n**2]), [6, 37.7808117], rtol=1e-9)


def test_one_untrusted_integral_among_several_brings_a_warning():
    with pytest.warns(pvmc.UntrustedWarning):
        pvmc.area(sides=3).expect(lambda x: [x, x > 60])


def test_an_integral_that_does_not_converge_warns_at_the_callers_line_and_gives_its_best_value():
    with pytest.warns(pvmc.UntrustedWarning, match="not converged after 2000 subdivisions") as caught:
        value = pvmc.area.expect(lambda x: np.sin(1e6 * x) ** 2)
    assert [warning.filename for warning in caught] == [__file__]
    assert value == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_ordinary_integrals_give_no_warning(law):
    median = law.median()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        law.entropy()
        law.stats("sk")
        law.moment(2.5)
        law.expect(np.log)
        law.expect(np.floor)
        law.expect(lambda x: 0.0)
        law.expect(lambda x: x - median)
        law.expect(lambda x: abs(x - median) ** 0.5)
        law.expect(lb=median, conditional=True)


@pytest.mark.parametrize("density", [1e12, 1e-12, 1e200])
def test_moments_scale_with_any_density(density):
    law = pvmc.area(density=density)
    order = 14 if density < 1e100 else 1
    assert law.moment(order) == pytest.approx(pvmc.area.moment(order) / density**order, rel=1e-12, abs=0)
    assert law.std() == pytest.approx(pvmc.area.std() / density, rel=1e-12, abs=0)


def test_values_that_are_0_or_1_to_a_float_get_no_warning():
    assert integrate.quad(pvmc.area.pdf, 0, np.inf)[0] == pytest.approx(1)
    assert pvmc.area.sf(1e4) == 0
    assert pvmc.area.cdf(1e4) == 1


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_while_another_thread_first_evaluates_a_law_leaves_the_child_working():
    x = np.geomspace(0.1, 20, 200)
    for sides in range(10, 30):
        law = pvmc.area(sides=sides)
        thread = threading.Thread(target=law.cdf, args=(x,))
        thread.start()
        time.sleep(0.001)
        if (child := os.fork()) == 0:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            os._exit(int(not law.cdf(x)[-1] > 0.9))
        thread.join()
        _, status = os.waitpid(child, 0)
        assert status == 0


def test_the_memory_limit_of_a_control_group_counts():
    trial = subprocess.run(["unshare", "-m", "mount", "-t", "tmpfs", "none", "/sys/fs/cgroup"])
    need(trial.returncode == 0, "the right to mount a file system")
    limit = "mkdir memory; echo 200000000 | tee memory.max > memory/memory.limit_in_bytes"
    script = f'mount -t tmpfs none /sys/fs/cgroup && cd /sys/fs/cgroup && {limit} && exec "$0" -c "$1"'
    code = "import pvmc; pvmc.sample(6, 10**5); pvmc.sample(6, 3 * 10**6)"
    ended = subprocess.run(["unshare", "-m", "sh", "-c", script, sys.executable, code], capture_output=True)
    assert b"MemoryError: the result would take 312 MB, and this process may use 200 MB" in ended.stderr


def test_variates_pass_kstest_within_4_sigma_and_the_usual_fit_fails_it():
    areas = pvmc.area.rvs(size=2_000_000, random_state=1)
    assert stats.kstest(areas, pvmc.area.cdf).pvalue > 6e-5
    assert stats.kstest(areas, stats.gamma(3.5, scale=1 / 3.5).cdf).pvalue < 1e-7
    assert pvmc.area.rvs(random_state=1) == areas[0]
    assert pvmc.area.rvs(3, np.random.default_rng(1)).shape == (3,)
    np.random.seed(1)
    np.testing.assert_array_equal(pvmc.area.rvs(np.array([2, 3]), np.random), areas[:6].reshape(2, 3))


def test_a_seed_gives_the_released_variates():
    np.testing.assert_allclose(
        pvmc.area.rvs(3, random_state=1),
        [0.8091610431270655, 1.2355012410234025, 0.03920686873052108],
        rtol=1e-14,
    )


def test_the_command_line_gives_the_same_values(command):
    printed = command("law", "perimeter", 0.1, 2, 7, "--sides", 6, "--density", 2.5, "--format", "csv")
    rows = pd.read_csv(io.StringIO(printed), dtype=str).map(float)
    assert list(rows.x) == [0.1, 2, 7]
    law = pvmc.perimeter(sides=6, density=2.5)
    for name in ["pdf", "cdf", "sf"]:
        np.testing.assert_array_equal(getattr(law, name)(rows.x), rows[name])
    np.testing.assert_allclose(law.relative_error(rows.x), rows.sf_sd / np.minimum(rows.cdf, rows.sf))
    table = pd.read_csv(io.StringIO(command("table", "--format", "csv")), converters={"area2": float})
    assert list(table) == list(pvmc.table())
    assert (table.area2 == pvmc.table()["area2"]).all()


def test_a_value_outside_the_trusted_range_warns_at_the_callers_line():
    for call in [
        lambda: pvmc.area.logsf([1.0, np.nan, 1e4]),
        lambda: pvmc.area(sides=3).isf(1e-300),
        lambda: pvmc.area(sides=3).sf([1, 60, 1e4]),
        lambda: pvmc.area(sides=3).expect(lb=60),
    ]:
        with pytest.warns(pvmc.UntrustedWarning) as caught:
            call()
        assert caught[0].filename == __file__


def test_a_run_of_ones_own(command, tmp_path):
    job = "[[job]]\nsampler = 'squeeze'\nattempts = 65536\n"
    (tmp_path / "plan.toml").write_text(f"{job}n = [5, 200]\nlaws = true\n{job}n = 7")
    command("plan.toml", "--output", "mine")
    run = pickle.loads(pickle.dumps(pvmc.load(tmp_path / "mine")))
    assert list(run.table()["n"]) == [5, 7, 200]
    assert pickle.loads(pickle.dumps(run.area(sides=200))).mean() == pytest.approx(
        run.table()["area"][2], rel=1e-8
    )
    with pytest.warns(pvmc.UntrustedWarning, match="n = 4"):
        assert np.isnan(run.area.mean())
    with pytest.raises(ValueError, match="not for n = 7"):
        run.area(sides=7)


def test_a_pickled_or_copied_law_keeps_its_values_when_the_folder_changes_or_goes(command, tmp_path):
    (tmp_path / "plan.toml").write_text("[[job]]\nn = 100\nattempts = 20000\nlaws = true")
    command("plan.toml", "--output", "mine")
    with pytest.warns(pvmc.UntrustedWarning, match="heavy tail"):
        law = pvmc.load(tmp_path / "mine").area(sides=100, density=2)
        stored = pickle.dumps(law)
        expected = (law.sf(12), law.relative_error(12))
        command("plan.toml", "--output", "mine", "--scale", 2)
        copies = [pickle.loads(stored), copy.deepcopy(law)]
        shutil.rmtree(tmp_path / "mine")
        for other in [*copies, pickle.loads(stored), copy.copy(law)]:
            assert (other.sf(12), other.relative_error(12)) == expected


def test_a_stored_pickle_still_opens():
    law = pickle.loads((SOURCE / "tests/data/law-1.pickle").read_bytes())
    assert law.mean() == pytest.approx(pvmc.area(sides=5).mean(), rel=0.02)
    assert law.relative_error(1) > 1e-4


@pytest.mark.parametrize(
    "error, call",
    [
        (ValueError, lambda: pvmc.area(sides=2)),
        (ValueError, lambda: pvmc.area(sides=-(10**30))),
        (ValueError, lambda: pvmc.area(sides=6.5)),
        (ValueError, lambda: pvmc.area(sides=777)),
        (ValueError, lambda: pvmc.area(density=0)),
        (ValueError, lambda: pvmc.area(density=np.nan)),
        (ValueError, lambda: pvmc.area.moment(-1)),
        (ValueError, lambda: pvmc.area.moment(41)),
        (ValueError, lambda: pvmc.area.rvs(-1)),
        (ValueError, lambda: pvmc.load("/nowhere")),
        (TypeError, lambda: pvmc.area(sides="6")),
        (TypeError, lambda: pvmc.area.cdf("1")),
        (TypeError, lambda: pvmc.area.cdf(None)),
        (TypeError, lambda: pvmc.area.cdf(1j)),
        (TypeError, lambda: pvmc.load(3)),
        (MemoryError, lambda: pvmc.area.rvs((10**9, 10**12))),
    ],
)
def test_bad_arguments(error, call):
    with pytest.raises(error):
        call()


def test_expect_takes_its_points_as_an_array():
    assert pvmc.area.expect(points=np.array([1.0, 2.0])) == pvmc.area.expect(points=[1, 2])


def test_nothing_fails_where_numpy_raises_every_floating_point_error():
    script = """
import numpy as np
np.seterr(all="raise")
import pvmc

for law in (pvmc.sides, pvmc.area, pvmc.perimeter(sides=6, density=1e300)):
    law.expect(), law.expect(lb=0, conditional=True), law.entropy(), law.stats("mvsk"), law.moment(4)
    law.rvs(3), law.interval(0.9), law.std(), law.ppf([0, 1, np.nan]), law.isf([0, 1, np.nan])
for name in ("pmf", "logpmf", "cdf", "logcdf", "sf", "logsf"):
    getattr(pvmc.sides, name)([*range(200), 0.5, 1e300, np.inf, np.nan])
pvmc.sample(146, 3).probabilities, pvmc.sample(200, 3).probabilities
found = pvmc.pattern(np.random.default_rng(1).random((50, 2)) ** 2, ((0, 1), (0, 1)))
found.test(9), found.neighbours, found.clusters()
assert set(np.geterr().values()) == {"raise"}
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
