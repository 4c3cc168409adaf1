"""What is wrong with the map projection of points and a window that come from geopandas."""

import importlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The scale of the map is measured at no more than about twice this many points.
_SAMPLE = 500
# If the logarithm of the scale of areas has the variance v, the statistic of N points grows by v / 2.
# That is about 2 v √N standard deviations, and up to this many it changes no verdict.
_HARMLESS_SHIFT = 0.2


def _crs_of(given: Any) -> Any:
    """Return the coordinate reference system of pyproj that this has, or None."""
    # A plain series of pandas keeps it in its array.
    candidates = (getattr(holder, "crs", None) for holder in (given, getattr(given, "array", None)))
    return next((crs for crs in candidates if hasattr(crs, "is_geographic")), None)


def _scales_of_area(crs: Any, flat: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the factor by which the map enlarges areas at some of the points, wherever pyproj knows it."""
    # Whatever made the system has brought pyproj, which this package does not otherwise need.
    pyproj = importlib.import_module("pyproj")
    rows = flat.reshape(-1, 2)
    x, y = rows[:: max(1, len(rows) // _SAMPLE)].T
    try:
        projection = pyproj.Proj(crs)
        longitudes, latitudes = projection(x, y, inverse=True)
        scales = np.asarray(projection.get_factors(longitudes, latitudes).areal_scale, np.float64)
    except pyproj.exceptions.ProjError:
        return np.empty(0)
    return scales[np.isfinite(scales) & (scales > 0)]


def _distortion(crs: Any, flat: NDArray[np.float64]) -> str | None:
    """Return a warning if the scale of areas varies enough among the points to change a verdict."""
    scales = _scales_of_area(crs, flat)
    if scales.size == 0:
        return None
    shift = 2 * np.log(scales).var() * math.sqrt(flat.size / 2)
    if shift <= _HARMLESS_SHIFT:
        return None
    return (
        f"the projection {crs.name!r} enlarges areas {scales.max() / scales.min():.3g} times as much at some "
        "points as at others, so that random points may look clustered; "
        "use to_crs with a projection that keeps areas, such as EPSG:6933"
    )


def projection_warning(points: Any, window: Any, flat: NDArray[np.float64]) -> str | None:
    """Return a warning about the arguments `points` and `window`, if they need one. `flat` has x and y."""
    systems = [crs for crs in map(_crs_of, (points, window)) if crs is not None]
    if not systems:
        return None
    first, last = systems[0], systems[-1]
    if any(crs.is_geographic for crs in systems):
        return (
            "longitude and latitude distort areas, so that random points may look clustered; "
            "project them first, with to_crs"
        )
    if first != last:
        return (
            f"the points are in the projection {first.name!r}, but the window is in {last.name!r}; "
            "give both the same one, with to_crs"
        )
    return _distortion(first, flat)
