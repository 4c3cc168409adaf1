"""Statistics of planar Poisson-Voronoi cells.

`sides`, `area` and `perimeter` behave like frozen `scipy.stats` distributions. `exact` gives p_n and the
moments with no sampling. `table` quotes the Monte Carlo record that is built in, `atlas` holds the statistics
of shapes and neighbours, and `load` reads a run of your own. `measure` gives the mean of any formula, and
`sample` draws the cells themselves. `pattern` tells whether your own points are random.

>>> import pvmc
>>> print(f"{pvmc.area.sf(4.0):.3e}")
1.725e-04
"""

from typing import Any

from numpy.typing import NDArray

from . import _native
from ._cells import Cells, sample
from ._exact import Sides as _Sides
from ._exact import exact
from ._law import Law, UntrustedWarning
from ._measure import measure
from ._native import __version__
from ._pattern import Pattern, PatternTest, pattern
from ._run import Run, load
from ._window import disc

__all__ = [
    "Cells",
    "Law",
    "Pattern",
    "PatternTest",
    "Run",
    "UntrustedWarning",
    "__version__",
    "area",
    "atlas",
    "disc",
    "exact",
    "load",
    "measure",
    "pattern",
    "perimeter",
    "record",
    "sample",
    "sides",
    "table",
]

record: Run = Run(None)
"""The run that is built in. Its `source` says which that is."""

atlas: Run = Run(None, _native.atlas())
"""The means and histograms of shapes and neighbours that are built in, as `quantities` and `histograms`."""

area: Law = record.area
"""The law of the area of a cell, at one particle per unit area."""

perimeter: Law = record.perimeter
"""The law of the perimeter of a cell, at one particle per unit area."""

sides: _Sides = _Sides()
"""The law of the number of sides of a cell."""

# The first native call on an array takes a lock. Making it now keeps that from being held across a fork.
area.pdf([])


def table() -> dict[str, NDArray[Any]]:
    """Return the built-in record as one array for each column of `results.csv`.

    >>> rows = table()
    >>> print(f"{rows['area'][rows['n'] == 6][0]:.5f}")
    0.99579
    """
    return record.table()
