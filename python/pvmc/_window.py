"""The region in which points were looked for, in forms that can be pickled."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import real, reals
from ._coordinates import DOUBLE_PRECISION, Rows, geometries, is_geo, items, read_rows

# Two corners are suspected if the box between them has at most this share of the window's area,
_SUSPECT_SHARE = 0.9
# and if random points would all fall into that box with at most this chance.
_SUSPECT_CHANCE = 1e-3


@dataclass(frozen=True)
class Disc:
    """A round window. `disc` makes one."""

    centre: tuple[float, float]
    radius: float
    _precision: ClassVar[float] = DOUBLE_PRECISION

    def _checked(self) -> _native.Window:
        return _native.Window.disc(self.centre, self.radius)


def disc(centre: ArrayLike, radius: float) -> Disc:
    """Return a round window for `pattern`, which holds every point within `radius` of `centre`.

    >>> import pvmc
    >>> found = pvmc.pattern([(1, 0), (0, 1), (-1, 0), (0, -1)], disc((0, 0), 2))
    >>> print(found.areas.round(5))
    [3.14159 3.14159 3.14159 3.14159]
    """
    place = reals(centre)
    if place.shape != (2,) or not np.isfinite(place).all():
        raise ValueError(f"centre must be two finite numbers, x and y, not {centre!r:.60}")
    radius = real("radius", radius)
    if not 0 < radius < math.inf:
        raise ValueError(f"radius must be positive and finite, not {radius}")
    x, y = place.tolist()
    return Disc(centre=(x, y), radius=radius)


class OtherReading(NamedTuple):
    """The box that two rows would be as its opposite corners, where it holds all the points."""

    advice: str
    is_suspect: bool
    """Whether the points crowd into that box too well for chance."""
    fits_as_ranges: bool
    """Whether the rows hold all the points as two ranges, too."""


@dataclass(frozen=True, eq=False)
class Plain:
    """The two ranges of a rectangle, or the corners of one polygon."""

    rows: NDArray[np.float64]
    periodic: bool
    _precision: float = DOUBLE_PRECISION

    def _checked(self) -> _native.Window:
        return _native.Window.with_rows(self.rows, self.periodic)

    def as_two_corners(self, points: Rows) -> OtherReading | None:
        """Read two rows as a lower left and an upper right corner, if the points fit that."""
        if self.rows.size != 4 or points.flat.size == 0:
            return None
        left, bottom, right, top = self.rows.tolist()
        if not (left < right and bottom < top) or bottom == right:
            return None
        slack = max(points.precision, self._precision) * max(map(abs, (left, bottom, right, top)))
        x, y = points.flat[0::2], points.flat[1::2]

        def holds(low: float, high: float, values: NDArray[np.float64]) -> bool:
            return low < high and low - slack <= float(values.min()) and float(values.max()) <= high + slack

        if not (holds(left, right, x) and holds(bottom, top, y)):
            return None
        advice = (
            f"the window {((left, bottom), (right, top))} is read as the ranges of x and of y; "
            f"if you meant two corners, write {((left, right), (bottom, top))}"
        )
        between_corners = (right - left) * (top - bottom)
        as_ranges = (bottom - left) * (top - right)
        share = between_corners / as_ranges if as_ranges > 0 else math.inf
        is_suspect = share < _SUSPECT_SHARE and share ** (points.flat.size // 2) < _SUSPECT_CHANCE
        return OtherReading(advice, is_suspect, holds(left, bottom, x) and holds(right, top, y))


@dataclass(frozen=True, eq=False)
class Pieces:
    """Polygons, each as the corners of its shell and then those of its holes."""

    rings: list[list[NDArray[np.float64]]]
    _precision: float

    def _checked(self) -> _native.Window:
        return _native.Window.with_pieces(self.rings)


Window = Disc | Plain | Pieces


def read_window(given: Any, periodic: bool) -> Window:
    """Read the argument `window`. It shares no array with the caller, who may change that."""
    if not (isinstance(given, Disc) or is_geo(given)):
        rows = read_rows("window", given)
        return Plain(rows.flat.copy(), periodic, rows.precision)
    if periodic:
        raise ValueError("a periodic window must be a box: ((x0, x1), (y0, y1))")
    return given if isinstance(given, Disc) else _read_pieces(given)


def _read_pieces(given: Any) -> Pieces:
    """Read the polygons of GeoJSON."""
    polygons: list[Any] = []
    for kind, coordinates in geometries("window", given):
        if kind == "Polygon":
            polygons.append(coordinates)
        elif kind == "MultiPolygon":
            polygons += coordinates
        else:
            raise ValueError(f"the window must be a Polygon or a MultiPolygon, not {kind!r:.60}")
    pieces = []
    precision = DOUBLE_PRECISION
    for piece, polygon in enumerate(polygons):
        rings = []
        for ring, corners in enumerate(items("window", polygon)):
            rows = read_rows(f"window's ring {ring} of piece {piece}", corners)
            rings.append(rows.flat.copy())
            precision = max(precision, rows.precision)
        pieces.append(rings)
    return Pieces(pieces, precision)
