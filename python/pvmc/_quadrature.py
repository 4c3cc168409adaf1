"""Adaptive integration, so that `Law.expect` needs no scipy."""

import heapq
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integrand = Callable[[NDArray[np.float64]], NDArray[np.float64]]

# The error that a panel may have, as a share of the sum of all the panels' sizes.
TOLERANCE = 1e-11
MOST_SPLITS = 2000
# Clenshaw and Curtis's rule takes in both ends, so that a step cannot hide beside one.
_ANGLES = np.pi * np.arange(17) / 16
_NODES = (1 - np.cos(_ANGLES)) / 2


def _weights(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the weights on the range from 0 to 1 that integrate each Chebyshev polynomial exactly."""
    orders = range(len(angles))
    polynomials = np.cos(np.outer(orders, angles))
    integrals = [0.0 if order % 2 else 1 / (1 - order**2) for order in orders]
    return np.asarray(np.linalg.solve(polynomials, integrals), np.float64)


_FINE = _weights(_ANGLES)
# The rule on every other node. Its difference from the fine one estimates the error.
_COARSE = _weights(_ANGLES[::2])


class Panel(NamedTuple):
    """The integral over one stretch. Panels compare so that a heap has the worst on top."""

    negative_error: float
    start: float
    end: float
    value: float


def _panel(integrand: Integrand, start: float, end: float) -> Panel:
    values = (end - start) * integrand(start + (end - start) * _NODES)
    fine = float(values @ _FINE)
    coarse = float(values[::2] @ _COARSE)
    return Panel(negative_error=-abs(fine - coarse), start=start, end=end, value=fine)


def _needs_splitting(heap: list[Panel]) -> bool:
    """Say whether the worst panel is beyond the tolerance. No split would mend a NaN, so that is not."""
    worst_error = -heap[0].negative_error
    return worst_error > TOLERANCE * sum(abs(panel.value) for panel in heap)


def integrate(integrand: Integrand, edges: NDArray[np.float64], warn: Callable[[str], None]) -> list[Panel]:
    """Return the parts of the integral from the first edge to the last, in order.

    If the splits run out before the tolerance is met, `warn` is told so, and the parts are the best found.
    """
    panels = [_panel(integrand, start, end) for start, end in pairwise(edges)]
    heapq.heapify(panels)
    for _ in range(MOST_SPLITS):
        if not _needs_splitting(panels):
            break
        worst = heapq.heappop(panels)
        middle = (worst.start + worst.end) / 2
        heapq.heappush(panels, _panel(integrand, worst.start, middle))
        heapq.heappush(panels, _panel(integrand, middle, worst.end))
    if _needs_splitting(panels):
        error = -sum(panel.negative_error for panel in panels)
        warn(f"the integral has not converged after {MOST_SPLITS} subdivisions; it may be off by {error:.0e}")
    return sorted(panels, key=lambda panel: panel.start)
