"""The cells of measured points, and a test of whether those are random."""

import warnings
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import reals, whole
from ._memory import check_room

_MOST_SIMULATIONS = 1_000_000
_FLOATS_PER_POINT = 20


@dataclass(frozen=True)
class PatternTest:
    """What `Pattern.test` finds."""

    statistic: float
    """ln(mean area) − mean(ln area). It is 0 for equal cells, and about 0.15 for random points."""
    pvalue: float
    """The chance that random points would give a statistic this far out, on either side."""
    direction: Literal["clustered", "regular"]
    """The side to which the pattern leans. It means nothing unless `pvalue` is small."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """The Voronoi cells of some points in their window. `pattern` makes one."""

    areas: NDArray[np.float64]
    """Each point's area, clipped to the window. They add up to the window's."""
    sides: NDArray[np.int64]
    """Each point's number of neighbours within the window."""
    inner: NDArray[np.bool_]
    """True where no point outside the window could change the cell."""
    density: float
    """Distinct points per unit area."""
    _distinct_areas: NDArray[np.float64] = field(repr=False)
    _window: NDArray[np.float64] = field(repr=False)
    _periodic: bool = field(repr=False)

    def test(self, simulations: int = 999, seed: int = 0) -> PatternTest:
        """Compare the pattern with this many sets of as many uniform points in the same window.

        The p-value cannot be less than ``2 / (simulations + 1)``. A seed gives the same one on any number
        of cores.

        >>> grid = [(x + 0.5, y + 0.5) for x in range(10) for y in range(10)]
        >>> result = pattern(grid, ((0, 10), (0, 10))).test()
        >>> result.pvalue, result.direction
        (0.002, 'regular')
        """
        simulations = whole("simulations", simulations, 1, _MOST_SIMULATIONS)
        statistic, pvalue, is_clustered = _native.test_pattern(
            self._distinct_areas, self._window, self._periodic, simulations, whole("seed", seed, 0, 2**64 - 1)
        )
        return PatternTest(statistic, pvalue, "clustered" if is_clustered else "regular")

    def threshold(self) -> float:
        """Return the area below which cells are more common than in a random pattern, or NaN if none is.

        Points with smaller areas are those in clusters. Chance alone gives a random pattern some threshold,
        so use it only once `test` has found clustering.
        """
        return _native.threshold(self._distinct_areas)


def _pairs(name: str, given: Any) -> tuple[NDArray[np.float64], float]:
    """Return the rows as a flat array, and the relative precision of their type."""
    if isinstance(given, list | tuple):
        for row, pair in enumerate(given):
            if not hasattr(pair, "__len__") or len(pair) != 2:
                raise ValueError(f"each row of the {name} must be two numbers, but row {row} is {pair!r:.60}")
    array = np.asarray(given)
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        found = f"row 0 has {array.shape[1]}" if array.ndim == 2 else f"the shape is {array.shape}"
        raise ValueError(f"the {name} must have two columns, x and y, but {found}")
    if array.dtype.kind in "OUS":
        array = np.array([_numbers(name, row, pair) for row, pair in enumerate(array.tolist())])
    values = np.where(given.mask, np.nan, array) if isinstance(given, np.ma.MaskedArray) else array
    precision = np.finfo(np.float32 if array.dtype == np.float32 else np.float64).eps
    return reals(values).reshape(-1), float(precision)


def _numbers(name: str, row: int, pair: list[Any]) -> list[float]:
    try:
        return [float(value) for value in pair]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"row {row} of the {name} is missing or not a number: {pair!r:.60}") from None


def pattern(points: ArrayLike, window: ArrayLike, periodic: bool = False) -> Pattern:
    """Find the cell of each point: the part of the window that is nearer to it than to any other.

    `points` has a row for each point, with its x and y. `window` is the region in which points were looked
    for: a rectangle ``((x0, x1), (y0, y1))``, or the corners of a simple polygon in either direction. With
    `periodic`, the opposite sides of a rectangle are joined.

    Points that coincide share their cell's area equally, and count once in the test. An error names the
    first bad row, counted from 0.

    >>> found = pattern([(1, 1), (3, 1), (7, 1)], ((0, 10), (0, 2)))
    >>> print(found.areas, found.sides)
    [ 4.  6. 10.] [1 2 1]
    """
    if not isinstance(periodic, bool | np.bool_):
        raise TypeError(f"periodic must be True or False, not {type(periodic).__name__}")
    (coordinates, precision), (corners, window_precision) = _pairs("points", points), _pairs("window", window)
    check_room(_FLOATS_PER_POINT * coordinates.size // 2)
    areas, sides, inner, distinct_areas, density = _native.find_pattern(
        coordinates, max(precision, window_precision), corners, bool(periodic)
    )
    if repeats := areas.size - distinct_areas.size:
        warnings.warn(
            f"{repeats} of the {areas.size} points coincide with an earlier one; "
            "they share its cell's area, and count once in the test",
            stacklevel=2,
        )
    return Pattern(areas, sides, inner, density, distinct_areas, corners.copy(), bool(periodic))
