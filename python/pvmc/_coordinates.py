"""Rows of x and y, from arrays, tables and anything with a `__geo_interface__`."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ._arguments import reals

DOUBLE_PRECISION = float(np.finfo(np.float64).eps)


class GeoObject(Protocol):
    """A geometry of shapely, a series or frame of geopandas, or the like."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


class Rows(NamedTuple):
    """Some points, as the native code reads them."""

    flat: NDArray[np.float64]
    """The x and the y of each point in turn."""
    precision: float
    """The relative precision of the type in which they came."""


class Geometry(NamedTuple):
    """One geometry of GeoJSON. A missing or empty one has no coordinates."""

    kind: str
    coordinates: list[Any]


def is_geo(given: Any) -> bool:
    """Say whether this is GeoJSON, an object that gives it, or a sequence of either."""
    if _gives_geojson(given):
        return True
    is_flat = _is_sequence(given) and getattr(given, "ndim", 1) == 1
    return is_flat and _gives_geojson(next(iter(given), None))


def _is_sequence(given: Any) -> bool:
    """Say whether this is a list, an array, a series or the like. Reading those does not use them up."""
    has_members = isinstance(given, Sized) and isinstance(given, Iterable) and getattr(given, "ndim", 1) > 0
    return has_members and not isinstance(given, str | bytes | Mapping)


def _gives_geojson(given: Any) -> bool:
    # Asking the type first spares geopandas from building the whole dict only to drop it.
    has_interface = hasattr(type(given), "__geo_interface__") or hasattr(given, "__geo_interface__")
    return has_interface or isinstance(given, Mapping)


def geometries(name: str, given: Any) -> Iterator[Geometry]:
    """Yield the geometries in order, out of any lists, features and collections."""
    given = getattr(given, "__geo_interface__", given)
    if given is None:
        yield Geometry(kind="missing", coordinates=[])
    elif isinstance(given, Mapping) and "coordinates" in given:
        yield Geometry(kind=str(given.get("type")), coordinates=items(name, given["coordinates"]))
    elif isinstance(given, Mapping):
        keys = [key for key in ("geometry", "features", "geometries") if key in given]
        if not keys:
            raise ValueError(f"a dict for the {name} must be GeoJSON, with a 'type' and 'coordinates'")
        yield from geometries(name, given[keys[0]])
    else:
        for member in items(name, given):
            yield from geometries(name, member)


def items(name: str, given: Any) -> list[Any]:
    """Return what GeoJSON should hold as a list."""
    if _is_sequence(given):
        return list(given)
    raise ValueError(f"the GeoJSON of the {name} has {given!r:.60} where a list should be")


def read_points(given: Any) -> Rows:
    """Read the argument `points`."""
    if not is_geo(given):
        return read_rows("points", given)
    pairs: list[Any] = []
    for kind, coordinates in geometries("points", given):
        if kind == "MultiPoint":
            pairs += coordinates
        elif not coordinates:
            raise ValueError(f"row {len(pairs)} of the points is missing or empty")
        elif kind == "Point":
            pairs.append(coordinates)
        else:
            raise ValueError(f"row {len(pairs)} of the points is a {kind!r:.60}, not a point")
    return read_rows("points", pairs)


def read_rows(name: str, given: Any) -> Rows:
    """Read an array, a table or a list with a row for each point. An error calls it `name`."""
    if isinstance(given, list | tuple):
        for row, pair in enumerate(given):
            if not hasattr(pair, "__len__") or len(pair) != 2:
                shape = (len(given), len(pair)) if hasattr(pair, "__len__") else (len(given),)
                problem = f"each row of the {name} must be two numbers, but row {row} is {pair!r:.60}"
                raise ValueError(problem + _advice(name, shape))
    array = np.asarray(given)
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        found = f"row 0 has {array.shape[1]}" if array.ndim == 2 else f"the shape is {array.shape}"
        raise ValueError(
            f"the {name} must have two columns, x and y, but {found}{_advice(name, array.shape)}"
        )
    # The columns of a table may each have a type of their own, which the array has lost.
    precision = max(map(_precision, [array.dtype, *getattr(given, "dtypes", [])]))
    if array.dtype.kind in "OUS":  # Objects or text, as from a table with a missing or mistyped value.
        array = np.array([_numbers(name, row, pair) for row, pair in enumerate(array.tolist())])
    values = np.where(given.mask, np.nan, array) if isinstance(given, np.ma.MaskedArray) else array
    return Rows(flat=reals(values).reshape(-1), precision=precision)


def _advice(name: str, shape: tuple[int, ...]) -> str:
    """Say what to write instead, if this wrong shape is a common one."""
    if name == "window" and shape == (4,):
        return "; write a rectangle as ((xmin, xmax), (ymin, ymax))"
    if len(shape) == 2 and shape[0] == 2 and shape[1] > 2:
        return "; if the two rows are x and y, write np.column_stack([x, y]), or transpose the array with .T"
    if len(shape) == 2 and shape[1] == 3:
        return "; leave out any third coordinate, with [:, :2] or shapely.force_2d"
    return ""


def _precision(dtype: Any) -> float:
    """Return the relative precision of a type of numpy or pandas, once it has become a float64."""
    dtype = getattr(dtype, "numpy_dtype", dtype)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return max(float(np.finfo(dtype.type).eps), DOUBLE_PRECISION)
    return DOUBLE_PRECISION


def _numbers(name: str, row: int, pair: list[Any]) -> list[float]:
    """Convert one row to floats, or raise an error that names it."""
    try:
        return [float(value) for value in pair]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"row {row} of the {name} is missing or not a number: {pair!r:.60}") from None
