"""The results of a run."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._law import Law


def _as_arrays(columns: dict[str, NDArray[Any] | list[str]]) -> dict[str, NDArray[Any]]:
    items = columns.items()
    return {name: np.array(cells, dtype=str) if isinstance(cells, list) else cells for name, cells in items}


class Run:
    """The tables and the laws of one run. `load` and `measure` make one."""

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
        return _as_arrays(self._record.table())

    def quantities(self) -> dict[str, NDArray[Any]]:
        """Return one array for each column of `quantities.csv`. In `n`, 0 stands for all cells.

        >>> import pvmc
        >>> found = pvmc.measure("min(side_distance)", attempts=100_000).quantities()
        >>> print(f"{found['mean'][found['n'] == 0][0]:.2f}")
        0.25
        """
        return _as_arrays(self._record.quantities())

    def histograms(self) -> dict[str, NDArray[Any]]:
        """Return one array for each column of `histograms.csv`. In `n`, 0 stands for all cells.

        >>> import pvmc
        >>> side = {"formula": "side_length", "from": 0, "to": 1, "bins": 2}
        >>> print(pvmc.measure({"side": side}, sides=6, attempts=10_000).histograms()["to"])
        [0.  0.5 1.  inf]
        """
        return _as_arrays(self._record.histograms())


def load(folder: str | os.PathLike[str]) -> Run:
    """Read the last checkpoint in the output folder of a run, which may still be running.

    >>> run = load("results/mine")  # doctest: +SKIP
    >>> run.area(sides=6).mean()  # doctest: +SKIP
    """
    return Run(os.path.abspath(os.path.expanduser(os.fsdecode(folder))))
