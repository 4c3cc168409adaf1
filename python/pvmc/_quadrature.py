"""Adaptive integration, so that `Law.expect` needs no scipy."""

import heapq
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integrand = Callable[[NDArray[np.float64]], NDArray[np.float64]]

TOLERANCE = 1e-11
MOST_SPLITS = 2000
# Clenshaw and Curtis's rule takes in both ends, so that a step cannot hide beside one.
_ANGLES = np.pi * np.arange(17) / 16
_NODES = (1 - np.cos(_ANGLES)) / 2


def _weights(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    integrals = [0.0 if order % 2 else 1 / (1 - order**2) for order in range(len(angles))]
    return np.asarray(
        np.linalg.solve(np.cos(np.outer(np.arange(len(angles)), angles)), integrals), np.float64
    )


_FINE, _COARSE = _weights(_ANGLES), _weights(_ANGLES[::2])


class Panel(NamedTuple):
    negative_error: float
    start: float
    end: float
    value: float


def _panel(integrand: Integrand, start: float, end: float) -> Panel:
    values = (end - start) * integrand(start + (end - start) * _NODES)
    fine = float(values @ _FINE)
    return Panel(-abs(fine - float(values[::2] @ _COARSE)), start, end, fine)


def integrate(integrand: Integrand, edges: NDArray[np.float64]) -> list[Panel]:
    """Return the parts of the integral from the first edge to the last, in order."""
    panels = [_panel(integrand, start, end) for start, end in pairwise(edges)]
    heapq.heapify(panels)
    for _ in range(MOST_SPLITS):
        if not -panels[0].negative_error > TOLERANCE * sum(abs(panel.value) for panel in panels):
            break
        _, start, end, _value = heapq.heappop(panels)
        for half in [(start, (start + end) / 2), ((start + end) / 2, end)]:
            heapq.heappush(panels, _panel(integrand, *half))
    return sorted(panels, key=lambda panel: panel.start)
