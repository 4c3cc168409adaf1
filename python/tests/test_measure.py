"""Formulas from Python: the same values as the command's, and clear errors."""

import pickle
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from conftest import SOURCE

import pvmc

SIDE = {"formula": "side_length", "from": 0, "to": 2, "bins": 4}


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name, column in found.items():
        np.testing.assert_array_equal(column, expected[name], name)


def test_the_atlas_is_the_shipped_files():
    for name, found in [("quantities", pvmc.atlas.quantities()), ("histograms", pvmc.atlas.histograms())]:
        stored = pd.read_csv(SOURCE / f"data/atlas/{name}.csv")
        assert list(found) == list(stored)
        np.testing.assert_array_equal(found["n"], stored["n"].replace("all", "0").astype(int))
        for column in stored.select_dtypes("number"):
            np.testing.assert_allclose(found[column], stored[column], rtol=1e-12)
    assert "configs/atlas.toml" in pvmc.atlas.source
    assert_same(pickle.loads(pickle.dumps(pvmc.atlas)).histograms(), pvmc.atlas.histograms())


def test_measure_and_load_give_the_files_of_a_plan(command, tmp_path):
    (tmp_path / "plan.toml").write_text(
        "seed = 2\nsampler = 'squeeze'\n[quantities]\nnear = 'min(side_distance)'\n"
        "side = { formula = 'side_length', from = 0, to = 2, bins = 4 }\n[[job]]\nn = 'all'\nattempts = 1e5"
    )
    command("plan.toml", "--output", "mine")
    loaded = pvmc.load(tmp_path / "mine")
    for workers in (1, 3):
        run = pvmc.measure(
            {"near": "min(side_distance)", "side": SIDE}, attempts=1e5, seed=2, workers=workers
        )
        assert_same(run.quantities(), loaded.quantities())
        assert_same(run.histograms(), loaded.histograms())
        assert_same(run.table(), loaded.table())

    for name, found in [("quantities", loaded.quantities()), ("histograms", loaded.histograms())]:
        stored = pd.read_csv(tmp_path / f"mine/{name}.csv", float_precision="round_trip")
        assert list(found) == list(stored)
        assert found["n"].dtype == np.int64
        assert list(found["n"]) == [0 if n == "all" else int(n) for n in stored["n"]]
        for column in stored.columns[3:-1]:
            np.testing.assert_array_equal(found[column], stored[column], column)


def test_a_single_formula_is_its_own_name_and_meets_the_exact_values_within_4_sigma():
    found = pvmc.measure("sum(side_length)", sides=np.array([30, 4]), attempts=20_000).quantities()
    assert list(found["quantity"]) == ["sum(side_length)"] * 2
    assert list(found["n"]) == [4, 30]
    assert np.all(np.abs(found["mean"] - pvmc.exact([4, 30])["perimeter"]) < 4 * found["mean_sd"])


def test_a_run_without_quantities_has_empty_columns():
    assert {name: len(column) for name, column in pvmc.record.quantities().items()} == dict.fromkeys(
        ["quantity", "n", "sampler", "mean", "mean_sd", "rms", "rms_sd", "warning"], 0
    )


def test_a_stored_pickle_of_quantities_still_opens():
    stored = pickle.loads((SOURCE / "tests/data/quantities-2.pickle").read_bytes())
    fresh = pickle.loads(pickle.dumps(pvmc.measure({"side": SIDE}, sides=5, attempts=4096)))
    np.testing.assert_allclose(stored.quantities()["rms"], fresh.quantities()["rms"], rtol=1e-9)
    np.testing.assert_allclose(
        stored.histograms()["probability"], fresh.histograms()["probability"], rtol=1e-9
    )
    assert list(stored.histograms()["from"]) == [-np.inf, 0, 0.5, 1, 1.5, 2]


def test_ctrl_c_stops_a_long_measurement():
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        pvmc.measure("area", attempts=1e15)


@pytest.mark.parametrize(
    "error, words, arguments",
    [
        (ValueError, "did you mean `area`", {"formulas": "are"}),
        (ValueError, "is not a number for a cell of n = 3", {"formulas": "ln(-area)"}),
        (ValueError, "at least one", {"formulas": {}}),
        (ValueError, "cannot name", {"formulas": {"a b": "n"}}),
        (ValueError, "needs just the keys", {"formulas": {"q": {"formula": "n", "bins": 3}}}),
        (ValueError, "bins must be", {"formulas": {"q": SIDE | {"bins": 0}}}),
        (ValueError, "runs from 0 to -1", {"formulas": {"q": SIDE | {"to": -1}}}),
        (TypeError, "string or a dict", {"formulas": ["n"]}),
        (TypeError, "must be a formula", {"formulas": {"q": 3}}),
        (ValueError, "sides must be", {"formulas": "n", "sides": 2}),
        (ValueError, "sides must be", {"formulas": "n", "sides": "some"}),
        (ValueError, "sides must hold", {"formulas": "n", "sides": range(3, 10**6)}),
        (ValueError, "attempts must be", {"formulas": "n", "attempts": 0}),
        (ValueError, "workers must be", {"formulas": "n", "workers": 0}),
    ],
)
def test_a_bad_argument_is_named(error, words, arguments):
    with pytest.raises(error, match=words):
        pvmc.measure(**arguments)
