"""The results of a run."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._law import Law


class Run:
    """The table and the laws of one run. `load` makes one."""

    area: Law
    """The law of the area. It needs ``laws = true`` in the run's plan."""
    perimeter: Law
    """The law of the perimeter."""
    source: str
    """Says which run this is, for quoting beside its numbers."""

    def __init__(self, folder: str | None, snapshot: bytes | None = None) -> None:
        self._is_built_in = folder is None and snapshot is None
        self._record = _native.Record(folder, snapshot)
        self.source = self._record.source()
        self.area = Law(self, "area")
        self.perimeter = Law(self, "perimeter")

    def __repr__(self) -> str:
        return f"<pvmc.Run: {self.source}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle by value: the folder may change, or go."""
        if self._is_built_in:
            return Run, (None,)
        return Run, (None, self._record.snapshot())

    def table(self) -> dict[str, NDArray[Any]]:
        """Return one array for each column of `results.csv`. An empty cell becomes NaN.

        >>> import pvmc
        >>> print(pvmc.record.table()["n"][:3])
        [3 4 5]
        """
        columns = self._record.table().items()
        return {
            name: np.array(cells, dtype=str) if isinstance(cells, list) else cells for name, cells in columns
        }


def load(folder: str | os.PathLike[str]) -> Run:
    """Read the last checkpoint in the output folder of a run, which may still be running.

    >>> run = load("results/mine")  # doctest: +SKIP
    >>> run.area(sides=6).mean()  # doctest: +SKIP
    """
    return Run(os.path.abspath(os.path.expanduser(os.fsdecode(folder))))
