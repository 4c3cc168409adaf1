"""Patterns and windows that would take too much time or memory."""

import os
import signal
import threading
import time

import numpy as np
import pytest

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

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            pvmc._native.Window.with_pieces(pieces)
    finally:
        has_ended.set()
        signal.signal(signal.SIGINT, previous)
