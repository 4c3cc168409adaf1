"""Weighted cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import LARGEST_SEED, number_of_sides, whole
from ._exact import exact
from ._memory import check_room


@dataclass(frozen=True, eq=False)
class Cells:
    """Independent cells at their true size, for one particle per unit area.

    The mean of a quantity f is ``m = Σ w f / Σ w``. As the cells are independent, its standard error
    is ``√(Σ w² (f − m)²) / Σ w``. A mean without the weights is wrong.
    """

    vertices: NDArray[np.float64]
    """Of shape (count, sides, 2): the corners, anticlockwise, with the particle at the origin."""
    weights: NDArray[np.float64]
    """Of shape (count,), all positive. Only their ratios matter."""

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The weights, scaled to add up to p_n, so that samples of several n can simply be joined.

        They underflow to 0 from about 145 sides on.
        """
        row = exact(self.vertices.shape[1])
        with np.errstate(under="ignore"):
            p_n = row["p_mantissa"][0] * 10.0 ** row["p_exponent"][0]
            return np.asarray(self.weights / self.weights.sum() * p_n)


def sample(sides: int, count: int, seed: int = 0) -> Cells:
    """Draw `count` independent weighted cells with this many sides.

    A seed gives the same cells here, in Rust and from ``pvmc-mpi sample``, and a larger count only adds
    to them. The default seed is 0, so give each call its own if you want new cells.

    >>> cells = sample(sides=6, count=100_000, seed=1)
    >>> edges = np.roll(cells.vertices, -1, axis=1) - cells.vertices
    >>> perimeters = np.linalg.norm(edges, axis=2).sum(axis=1)
    >>> print(f"{np.average(perimeters, weights=cells.weights):.1f}")
    4.0
    """
    sides = number_of_sides(sides)
    count = whole("count", count, 0)
    seed = whole("seed", seed, 0, LARGEST_SEED)
    check_room(count * (2 * sides + 1))
    cells = Cells(vertices=np.empty((count, sides, 2)), weights=np.empty(count))
    _native.fill_cells(sides, seed, cells.vertices.reshape(-1), cells.weights)
    return cells
