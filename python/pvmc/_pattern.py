"""The cells of measured points, and a test of whether those are random."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import LARGEST_SEED, real, whole
from ._coordinates import GeoObject, read_points
from ._memory import check_room
from ._projection import projection_warning
from ._window import Disc, Plain, Window, read_window

_MOST_SIMULATIONS = 1_000_000
_MOST_WORKERS = 65_536
# The memory that finding the cells takes, and that listing their neighbours does.
_FLOATS_PER_POINT = 20
_FLOATS_PER_PAIR = 10
# A detected step is quoted to this many digits.
_STEP_DIGITS = 6
# The steps of x and y are quoted as one if they differ by less than this share.
_SAME_STEP = 1e-3
# The areas must add up to the window's to within this share of it.
_AREA_TOLERANCE = 1e-9

Resolution = float | tuple[float, float]


@dataclass(frozen=True)
class PatternTest:
    """What `Pattern.test` finds."""

    statistic: float
    """ln(mean area) − mean(ln area). It is 0 for equal cells, and about 0.15 for random points."""
    pvalue: float
    """The chance that random points would give a statistic this far out, on either side."""
    direction: Literal["clustered", "regular"]
    """The side to which the pattern leans. It means nothing unless `pvalue` is small."""


@dataclass(frozen=True, eq=False, repr=False)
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
    resolution: Resolution
    """The step of rounding that the test allows for, or 0 if none. It is a pair if x and y differ in it."""
    _distinct_areas: NDArray[np.float64]
    _window: Window
    _workers: int | None
    # The point of each cell, in the window's own coordinates, and the number of each row's cell.
    _distinct_points: NDArray[np.float64]
    _cell_numbers: NDArray[np.uint32]
    _step: list[float] | None
    # The cells whose points miss the grid. The default serves older pickles.
    _strays: tuple[int, ...] = ()

    def __repr__(self) -> str:
        count = self.areas.size
        return f"<pvmc.Pattern: {count} points, density={self.density:.6g}, resolution={self.resolution}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_periodic" in state:  # A pickle of version 0.1, which kept no points.
            state["_window"] = Plain(state["_window"], state.pop("_periodic"))
            state |= {"resolution": 0.0, "_step": None, "_workers": None}
            state |= {"_distinct_points": np.empty(0), "_cell_numbers": np.empty(0, np.uint32)}
        vars(self).update(state)

    @property
    def distinct_areas(self) -> NDArray[np.float64]:
        """The whole area of each cell, once, in no special order. Their mean is ``1 / density``.

        Compare these with `pvmc.area`, because `areas` divides a cell among the points that coincide in it.
        """
        return self._distinct_areas.copy()

    def test(self, simulations: int = 999, seed: int = 0) -> PatternTest:
        """Compare the pattern with this many sets of as many uniform points in the same window.

        The p-value cannot be less than ``2 / (simulations + 1)``. A seed gives the same one on any number
        of cores. If the pattern has a `resolution`, the uniform points are rounded to the same grid.
        If the window was drawn around the points, as their convex hull is, those on its border stay there.

        >>> grid = [(x + 0.5, y + 0.5) for x in range(10) for y in range(10)]
        >>> result = pattern(grid, ((0, 10), (0, 10))).test()
        >>> result.pvalue, result.direction
        (0.002, 'regular')
        """
        simulations = whole("simulations", simulations, 1, _MOST_SIMULATIONS)
        seed = whole("seed", seed, 0, LARGEST_SEED)
        found = _native.test_pattern(self, self._window._checked(), simulations, seed, self._workers)
        count = self._distinct_areas.size
        if 2 * found["held"] > count:
            warnings.warn(
                f"{found['held']} of the {count} points are on or next to the window's border, and stay "
                "there in every simulation, so the test says little; give the whole region in which "
                "you looked as the window, or if the points were rounded, add uniform noise of up to half "
                "a step to them",
                stacklevel=2,
            )
        return PatternTest(
            statistic=found["statistic"],
            pvalue=found["p_value"],
            direction="clustered" if found["is_clustered"] else "regular",
        )

    def threshold(self) -> float:
        """Return the area below which cells are more common than in a random pattern, or NaN if none is.

        `clusters` picks out the points whose whole cells are smaller. Chance alone gives a random pattern
        some threshold, so use it only once `test` has found clustering.
        """
        return _native.threshold(self._distinct_areas)

    def _pairs_of_cells(self) -> NDArray[np.uint32]:
        """Return the numbers of the cells that share a side, as the rows of an array."""
        if self._distinct_points.size == 0:
            raise ValueError("this pattern was pickled by pvmc 0.1, which kept no points; make it again")
        check_room(_FLOATS_PER_POINT * self._distinct_areas.size)
        return _native.neighbours(self._distinct_points, self._window._checked(), self._workers).reshape(
            -1, 2
        )

    # Not a cached_property: before Python 3.12 that takes a lock, which a fork can leave held.
    @property
    def neighbours(self) -> NDArray[np.int64]:
        """Of shape (M, 2): the rows of the points whose cells share a side within the window.

        Each pair comes once, with its lower row first, and the pairs are in order. Points that coincide each
        have all the neighbours of their cell. The pairs are found at the first use.

        >>> pattern([(1, 1), (7, 1), (3, 1)], ((0, 10), (0, 2))).neighbours.tolist()
        [[0, 2], [1, 2]]
        """
        if "_neighbours" not in vars(self):
            vars(self)["_neighbours"] = _pairs_of_rows(self._pairs_of_cells(), self._cell_numbers)
        pairs: NDArray[np.int64] = vars(self)["_neighbours"]
        return pairs

    def clusters(self) -> NDArray[np.int64]:
        """Label each point with its cluster, counted from 0 in the order of the rows, or with -1 for none.

        A cluster is a set of cells that are smaller than `threshold`, and are connected through their sides.
        It may be a single cell. Use this only once `test` has found clustering.

        >>> x = [0.5, 1, 1.5, 2, 20, 38, 38.5, 39, 39.5]
        >>> pattern([(value, 1) for value in x], ((0, 40), (0, 2))).clusters().tolist()
        [0, 0, 0, -1, -1, -1, 1, 1, 1]
        """
        is_small = self._distinct_areas < self.threshold()
        pairs = self._pairs_of_cells()
        links = pairs[is_small[pairs].all(axis=1)]
        roots = _native.connected(is_small.size, links.reshape(-1))

        members = np.flatnonzero(is_small[self._cell_numbers])
        roots_of_members = roots[self._cell_numbers[members]]
        _, first_members, places = np.unique(roots_of_members, return_index=True, return_inverse=True)
        ranks = np.argsort(np.argsort(first_members))
        labels = np.full(self.areas.size, -1, np.int64)
        labels[members] = ranks[places]
        return labels


def _pairs_of_rows(pairs: NDArray[np.uint32], cell_numbers: NDArray[np.uint32]) -> NDArray[np.int64]:
    """Turn pairs of cells into sorted pairs of rows."""
    count = cell_numbers.size
    # The rows of cell 0 come first, then those of cell 1, and so on.
    rows_by_cell = np.argsort(cell_numbers)
    some_coincide = cell_numbers.max() < count - 1
    own, other = rows_by_cell[_for_each_copy(pairs, cell_numbers) if some_coincide else pairs.T]
    # One number for each pair sorts much faster than two columns do.
    keys = np.minimum(own, other) * count + np.maximum(own, other)
    keys.sort()
    return np.column_stack(np.divmod(keys, count))


def _for_each_copy(pairs: NDArray[np.uint32], cell_numbers: NDArray[np.uint32]) -> NDArray[np.int64]:
    """Pair each point of one cell with each of the other. The two rows hold places in the order by cell."""
    copies = np.bincount(cell_numbers)
    starts = copies.cumsum() - copies
    own, other = pairs.T
    sizes = copies[own] * copies[other]
    check_room(_FLOATS_PER_PAIR * int(sizes.sum()))

    # Each pair of cells is repeated, and its repeats count through the points of both cells.
    repeat_numbers = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
    own = np.repeat(own, sizes)
    other = np.repeat(other, sizes)
    own_copy, other_copy = np.divmod(repeat_numbers, copies[other])
    return np.stack([starts[own] + own_copy, starts[other] + other_copy])


def _steps(resolution: Any) -> tuple[float, float]:
    """Read the argument `resolution` as the steps of x and of y."""
    is_pair = isinstance(resolution, list | tuple) and len(resolution) == 2
    x_step, y_step = (real("resolution", step) for step in (resolution if is_pair else [resolution] * 2))
    are_positive = all(0 < step < math.inf for step in (x_step, y_step))
    if not (are_positive or x_step == y_step == 0):
        raise ValueError(f"resolution must be a positive, finite step, or 0 for none, not {resolution}")
    return x_step, y_step


def _quoted(steps: list[float] | None, were_detected: bool) -> Resolution:
    """Return the steps of x and y as one number if they are the same, without the noise of detecting them."""
    if steps is None:
        return 0.0
    x_step, y_step = (float(f"{step:.{_STEP_DIGITS}g}") if were_detected else step for step in steps)
    return x_step if math.isclose(x_step, y_step, rel_tol=_SAME_STEP) else (x_step, y_step)


def _doubts(found: "_native._Found") -> Iterator[str]:
    """Yield a warning for each thing about the cells that the user may not expect."""
    count = found["areas"].size
    if repeats := count - found["distinct_areas"].size:
        yield (
            f"{repeats} of the {count} points coincide with an earlier one; "
            "they share its cell's area, and count once in the test"
        )
    if step := found["hidden_step"]:
        yield (
            f"some or all of the points seem to lie on a grid with a step of about {step:.2g}, "
            "which is turned, bent or in pieces, so that the test cannot allow for it and random points may "
            "look regular; test the coordinates as they were rounded, a piece at a time, or add uniform "
            "noise of up to half a step to them first; if they are exact, pass resolution=0"
        )
    covered = found["distinct_areas"].mean() * found["density"]
    if not abs(covered - 1) <= _AREA_TOLERANCE:
        yield (
            f"the cells add up to {covered:.12g} times the window's area, so rounding has spoilt some of "
            "them; if the window is very thin, turn it and the points so that it lies along an axis"
        )


def pattern(
    points: ArrayLike | GeoObject | Mapping[str, Any],
    window: ArrayLike | Disc | GeoObject | Mapping[str, Any],
    periodic: bool = False,
    *,
    resolution: Resolution | None = None,
    workers: int | None = None,
) -> Pattern:
    """Find the cell of each point: the part of the window that is nearer to it than to any other.

    `points` has a row for each point, with its x and y, or is points of shapely, geopandas or GeoJSON.
    `window` is the region in which points were looked for. It is a rectangle ``((x0, x1), (y0, y1))``, the
    corners of a simple polygon in either direction, a `disc`, or polygons of shapely, geopandas or GeoJSON,
    which may have holes. With `periodic`, the opposite sides of a rectangle are joined.

    `resolution` is the step to which the coordinates were rounded, or a pair of steps for x and y. By default
    it is detected, and 0 says that they are exact. `workers` is the number of threads, also for the methods
    of the result. By default it is that of the granted cores, but at most ``OMP_NUM_THREADS``.

    Points that coincide, to within the precision of a float, share their cell's area equally, and count once
    in the test. An error names the first bad row, counted from 0.

    >>> found = pattern([(1, 1), (3, 1), (7, 1)], ((0, 10), (0, 2)))
    >>> print(found.areas, found.sides)
    [ 4.  6. 10.] [1 2 1]
    """
    if not isinstance(periodic, bool | np.bool_):
        raise TypeError(f"periodic must be True or False, not {type(periodic).__name__}")
    steps = None if resolution is None else _steps(resolution)
    workers = None if workers is None else whole("workers", workers, 1, _MOST_WORKERS)
    rows = read_points(points)
    region = read_window(window, bool(periodic))
    check_room(_FLOATS_PER_POINT * rows.flat.size // 2)
    # This comes first, since it may be why a point is outside the window.
    if warning := projection_warning(points, window, rows.flat):
        warnings.warn(warning, stacklevel=2)

    as_corners = region.as_two_corners(rows) if isinstance(region, Plain) else None
    try:
        found = _native.find_pattern(
            rows.flat, region._checked(), rows.precision, region._precision, steps, workers
        )
    except ValueError as error:
        if as_corners is None or as_corners.fits_as_ranges:
            raise
        raise ValueError(f"{error}; {as_corners.advice}") from None

    if as_corners is not None and as_corners.is_suspect:
        warnings.warn(f"the points fill only a part of the window: {as_corners.advice}", stacklevel=2)
    for warning in _doubts(found):
        warnings.warn(warning, stacklevel=2)
    return Pattern(
        areas=found["areas"],
        sides=found["sides"],
        inner=found["inner"],
        density=found["density"],
        resolution=_quoted(found["step"], were_detected=steps is None),
        _distinct_areas=found["distinct_areas"],
        _window=region,
        _workers=workers,
        _distinct_points=found["distinct_points"],
        _cell_numbers=found["cell_numbers"],
        _step=found["step"],
        _strays=tuple(found["strays"]),
    )
