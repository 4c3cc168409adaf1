"""Patterns and windows that would take too much time or memory."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from calibration import LONG

import pvmc

THREE = [(0.1, 0.1), (0.2, -0.3), (-0.3, 0.2)]


def star(corners, inner_radius):
    turns = 2 * np.pi * np.arange(corners) / corners
    return np.resize([1, inner_radius], corners)[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])


def test_a_star_of_200_000_corners_is_refused_only_if_its_spikes_are_long():
    spiky = star(200_000, 0.5)
    spikes = np.stack([spiky[0:-4:4], spiky[1:-4:4], spiky[2:-4:4]], axis=1)
    for window in [spiky, {"type": "MultiPolygon", "coordinates": spikes[:, None]}]:
        with pytest.raises(ValueError, match="too intricate.* shapely.simplify"):
            pvmc.pattern(THREE, window)
    assert pvmc.pattern(THREE, star(200_000, 0.9999)).areas.sum() == pytest.approx(0.9999 * np.pi, rel=1e-9)


def test_the_check_of_a_window_that_would_take_minutes_obeys_ctrl_c():
    """No edges of these nested squares are close, but each lies within all the larger squares."""
    corners = np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1)])
    pieces = [[(size * corners).ravel(), ((size - 0.5) * corners).ravel()] for size in range(1, 50_000)]
    threads = set(os.listdir("/proc/self/task"))
    has_ended = threading.Event()

    def interrupt():
        threads.add(str(threading.get_native_id()))
        while not has_ended.is_set():
            if set(os.listdir("/proc/self/task")) - threads:
                return os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.01)

    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            pvmc._native.Window.with_pieces(pieces)
    finally:
        has_ended.set()


UNDER_A_LIMIT = """
import os, resource, numpy, pvmc
points = numpy.random.default_rng(1).random((400_000, 2))
line = points[:100_000, [0, 0]]
box = ((0, 1), (0, 1))
{prepare}
with open("/proc/self/status") as status:
    used = next(1024 * int(row.split()[1]) for row in status if row.startswith("{usage}"))
_, hard = resource.getrlimit(resource.{limit})
for megabytes in range(5, 2000, {stride}):
    resource.setrlimit(resource.{limit}, (used + megabytes * 10**6, hard))
    try:
        {call}
    except MemoryError:
        print("refused")
    else:
        print("done")
        break
"""
FOUND = "found = pvmc.pattern(points, box, workers=2)"
# The limits of `ulimit -v` and `ulimit -d`, each with what counts against it.
LIMITS = [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")]


@pytest.mark.parametrize("limit, usage", LIMITS if LONG > 1 else LIMITS[:1])
@pytest.mark.parametrize(
    "prepare, call",
    [
        ("", FOUND),
        ("", "pvmc.pattern(line, box, periodic=True, workers=2)"),
        (FOUND, "found.neighbours"),
        (FOUND, "found.test(2)"),
    ],
    ids=["pattern", "line", "neighbours", "test"],
)
def test_a_rising_limit_on_memory_gives_memory_errors_and_then_the_result(prepare, call, limit, usage):
    script = UNDER_A_LIMIT.format(prepare=prepare, call=call, limit=limit, usage=usage, stride=50 // LONG)
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    *refusals, last = ended.stdout.split()
    assert refusals
    assert last == "done"
