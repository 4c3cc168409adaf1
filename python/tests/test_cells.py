import os
import signal
import threading
import time

import numpy as np
import pytest

import pvmc


def areas_of(cells):
    x, y = cells.vertices.T
    return (x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum(axis=0) / 2


def test_the_command_line_gives_the_same_cells(command, tmp_path):
    command("sample", 12, "--count", 100, "--seed", 2**64 - 1, "--output", "cells.csv")
    lines = np.loadtxt(tmp_path / "cells.csv", delimiter=",", skiprows=1).reshape(100, 12, 4)
    cells = pvmc.sample(sides=12, count=1e3, seed=2**64 - 1)
    np.testing.assert_array_equal(cells.vertices[:100], lines[:, :, 2:])
    np.testing.assert_array_equal(cells.weights[:100], lines[:, 0, 1])
    assert pvmc.sample(3, 0).vertices.shape == (0, 3, 2)


def test_the_stated_error_bar_matches_the_spread_of_400_seeds_within_4_sigma():
    pulls = []
    for seed in range(400):
        cells = pvmc.sample(sides=6, count=2000, seed=seed)
        areas = areas_of(cells)
        mean = np.average(areas, weights=cells.weights)
        error = np.linalg.norm(cells.weights * (areas - mean)) / cells.weights.sum()
        pulls.append((mean - pvmc.area(sides=6).mean()) / error)
    assert abs(np.mean(pulls)) < 4 / np.sqrt(400)
    assert abs(np.std(pulls) - 1) < 4 / np.sqrt(800)


def test_samples_of_many_n_joined_by_their_probabilities_have_the_mean_area_1_within_4_sigma():
    mean = 0.0
    variance = 0.0
    for n in range(3, 17):
        cells = pvmc.sample(sides=n, count=500 * n, seed=n)
        areas = areas_of(cells)
        p = cells.probabilities
        assert abs(p.sum() / pvmc.sides.pmf(n) - 1) < 1e-12
        mean += p @ areas
        variance += np.sum((p * (areas - np.average(areas, weights=p))) ** 2)
    assert abs(mean - 1) < 4 * np.sqrt(variance) < 0.03
    assert pvmc.sample(3, 0).probabilities.shape == (0,)


@pytest.mark.parametrize(
    "error, arguments",
    [
        (ValueError, (2, 1)),
        (ValueError, (6, -1)),
        (ValueError, (6, 1, -1)),
        (ValueError, (6, 1, 2**64)),
        (ValueError, (6, float("inf"))),
        (TypeError, (None, 1)),
        (TypeError, (6, "1")),
        (MemoryError, (6, 10**12)),
        (MemoryError, (10**6, 10**30)),
    ],
)
def test_bad_arguments(error, arguments):
    with pytest.raises(error):
        pvmc.sample(*arguments)


@pytest.mark.parametrize("name", ["sample", "relative_error"])
def test_a_long_call_lets_another_thread_run_and_obeys_its_ctrl_c(name, monkeypatch):
    """The thread can signal only if the GIL is free. Output that is left unset shows that the call ended."""
    outputs = []

    def watched_zeros(shape):
        outputs.append(np.zeros(shape))
        return outputs[-1]

    monkeypatch.setattr(np, "empty", watched_zeros)

    def interrupt():
        while not (outputs and outputs[-1].flat[0]):
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        if name == "sample":
            pvmc.sample(3, 20_000_000)
        else:
            pvmc.area.relative_error(np.full(100_000, 2.0))
    assert outputs[-1].flat[-1] == 0
