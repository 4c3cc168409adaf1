"""Statistics of planar Poisson-Voronoi cells.

`area` and `perimeter` behave like frozen `scipy.stats` distributions. They and `table` quote the record
that is built in, and `load` reads a run of your own. `sample` draws the cells themselves.

>>> import pvmc
>>> print(f"{pvmc.area.sf(4.0):.3e}")
1.725e-04
"""

from typing import Any

from numpy.typing import NDArray

from ._cells import Cells, sample
from ._law import Law, UntrustedWarning
from ._native import __version__
from ._run import Run, load

__all__ = [
    "Cells",
    "Law",
    "Run",
    "UntrustedWarning",
    "__version__",
    "area",
    "load",
    "perimeter",
    "record",
    "sample",
    "table",
]

record: Run = Run(None)
"""The run that is built in. Its `source` says which that is."""

area: Law = record.area
"""The law of the area of a cell, at one particle per unit area."""

perimeter: Law = record.perimeter
"""The law of the perimeter of a cell, at one particle per unit area."""

# The first native call on an array takes a lock. Making it now keeps that from being held across a fork.
area.pdf([])


def table() -> dict[str, NDArray[Any]]:
    """Return the built-in record as one array for each column of `results.csv`.

    >>> rows = table()
    >>> print(f"{rows['area'][rows['n'] == 6][0]:.5f}")
    0.99579
    """
    return record.table()
