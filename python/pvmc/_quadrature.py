"""Adaptive integration, so that `Law.expect` needs no scipy."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The last axis of its values runs over its points. Any others hold several integrals, which are made at once.
Integrand = Callable[[NDArray[np.float64]], NDArray[np.float64]]

# The error that a panel may have, as a share of the sum of all the panels' sizes in the same integral.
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
    """The integrals over one stretch, and their errors."""

    start: float
    end: float
    value: NDArray[np.float64]
    error: NDArray[np.float64]


def _panel(integrand: Integrand, start: float, end: float) -> Panel:
    values = (end - start) * integrand(start + (end - start) * _NODES)
    fine = np.asarray(values @ _FINE)
    coarse = values[..., ::2] @ _COARSE
    return Panel(start=start, end=end, value=fine, error=np.asarray(abs(fine - coarse)))


def shares(parts: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return for each panel the largest share that its part has in any integral.

    Both arrays have a row for each panel. An integral that is 0 or NaN counts for nothing.
    """
    sizes = abs(values).sum(axis=0)
    found = np.divide(abs(parts), sizes, out=np.zeros(parts.shape), where=np.isfinite(sizes) & (sizes > 0))
    return np.asarray(found.reshape(len(parts), -1).max(axis=1, initial=0.0))


def integrate(integrand: Integrand, edges: NDArray[np.float64], warn: Callable[[str], None]) -> list[Panel]:
    """Return the parts of the integrals from the first edge to the last, in order.

    If the splits run out before the tolerance is met, `warn` is told so, and the parts are the best found.
    """
    panels = [_panel(integrand, start, end) for start, end in pairwise(edges)]
    splits_left = MOST_SPLITS
    while True:
        errors = np.array([panel.error for panel in panels])
        badness = shares(errors, np.array([panel.value for panel in panels]))
        worst_first = np.argsort(-badness, kind="stable")[: np.count_nonzero(badness > TOLERANCE)]
        if worst_first.size == 0:
            break
        if splits_left == 0:
            doubt = f"it may be off by {np.nanmax(errors.sum(axis=0)):.0e}"
            warn(f"the integral has not converged after {MOST_SPLITS} subdivisions; {doubt}")
            break
        for place in worst_first[:splits_left]:
            start, end, *_ = panels[place]
            middle = (start + end) / 2
            panels[place] = _panel(integrand, start, middle)
            panels.append(_panel(integrand, middle, end))
            splits_left -= 1
    return sorted(panels, key=lambda panel: panel.start)
