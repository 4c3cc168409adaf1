"""The means and histograms of formulas."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from . import _native
from ._arguments import LARGEST_SEED, number_of_sides, real, whole
from ._run import Run

_KEYS = {"formula", "from", "to", "bins"}
_MOST_ATTEMPTS = 10**18
_MOST_BINS = 1000
_MOST_ROWS = 1000
_MOST_WORKERS = 4096


class Asked(NamedTuple):
    """One quantity, as the native code takes it."""

    name: str | None
    formula: str
    bins: tuple[float, float, int] | None


def _named(name: Any, entry: Any) -> Asked:
    """Read one item of a dict like a plan's [quantities]."""
    if not isinstance(name, str):
        raise TypeError(f"the name of a quantity must be a string, not {type(name).__name__}")
    if isinstance(entry, str):
        return Asked(name, entry, None)
    if not isinstance(entry, Mapping) or not isinstance(entry.get("formula"), str):
        raise TypeError(f"{name!r} must be a formula, or a dict with a 'formula'")
    if len(entry) == 1:
        return Asked(name, entry["formula"], None)
    if set(entry) != _KEYS:
        raise ValueError(f"the histogram of {name!r} needs just the keys formula, from, to and bins")
    bins = (real("from", entry["from"]), real("to", entry["to"]), whole("bins", entry["bins"], 1, _MOST_BINS))
    return Asked(name, entry["formula"], bins)


def _asked(formulas: Any) -> list[Asked]:
    if isinstance(formulas, str):
        return [Asked(None, formulas, None)]
    if not isinstance(formulas, Mapping):
        raise TypeError(f"formulas must be a string or a dict, not {type(formulas).__name__}")
    if not formulas:
        raise ValueError("formulas must hold at least one quantity")
    return [_named(name, entry) for name, entry in formulas.items()]


def _sides(sides: Any) -> list[int] | None:
    """Return the numbers of sides, or None for all cells."""
    if isinstance(sides, str):
        if sides != "all":
            raise ValueError(f'sides must be "all", a number or several numbers, not {sides!r}')
        return None
    if not isinstance(sides, Iterable):
        return [number_of_sides(sides)]
    numbers = [number_of_sides(n) for n, _ in zip(sides, range(_MOST_ROWS + 1), strict=False)]
    if not 1 <= len(numbers) <= _MOST_ROWS:
        raise ValueError(f"sides must hold from 1 to {_MOST_ROWS} numbers")
    return numbers


def measure(
    formulas: str | Mapping[str, str | Mapping[str, Any]],
    sides: str | int | Iterable[int] = "all",
    attempts: float | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Run:
    """Measure formulas on random cells, by default in about a second.

    `formulas` is one formula, or a dict like the ``[quantities]`` of a plan. `attempts` are those of
    each n, or of all cells together. The results do not depend on `workers`, the number of threads.

    >>> found = measure("perimeter / sqrt(area)", sides=6).quantities()
    >>> print(f"{found['mean'][0]:.3f}")
    4.147
    """
    snapshot = _native.measure(
        _asked(formulas),
        _sides(sides),
        None if attempts is None else whole("attempts", attempts, 1, _MOST_ATTEMPTS),
        whole("seed", seed, 0, LARGEST_SEED),
        None if workers is None else whole("workers", workers, 1, _MOST_WORKERS),
    )
    return Run(None, snapshot)
