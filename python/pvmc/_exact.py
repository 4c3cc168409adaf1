"""p_n and the moments with no sampling, and the law of the number of sides."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import MOST_SIDES, Values, reals, uniforms, whole
from ._memory import check_room

_FLOATS_PER_ROW = 24
# From here on, p_n is 0 to a float.
_UNDERFLOW = 160


def exact(sides: ArrayLike) -> dict[str, NDArray[Any]]:
    """Return p_n and the moments for each of these n, from 3 to 1,000,000, in the order given.

    There is one array for each column of ``pvmc-mpi exact --format csv``. `relative_error` covers p_n and the
    four moments. It is an estimate of convergence, not a proven bound.

    >>> rows = exact([6, 55, 1600])
    >>> print(f"{rows['area'][0]:.7f}, {rows['p_mantissa'][2]:.7f}e{rows['p_exponent'][2]}")
    0.9957884, 7.4325003e-6796
    """
    asked = np.asarray(sides)
    if asked.ndim > 1:
        raise ValueError(f"sides must be a number or a flat list, not of shape {asked.shape}")
    check_room(_FLOATS_PER_ROW * asked.size)
    return _native.exact([whole("sides", n, 3, MOST_SIDES) for n in asked.reshape(-1).tolist()])


class Sides:
    """The law of the number of sides of a cell, like a frozen discrete one of `scipy.stats`.

    Its methods take a number or an array.

    >>> import pvmc
    >>> print(f"{pvmc.sides.pmf(6):.8f} {pvmc.sides.sf(15):.4e} {pvmc.sides.mean():.8f}")
    0.29473468 3.3014e-08 6.00000000
    """

    def __init__(self) -> None:
        rows = exact(range(3, _UNDERFLOW + 1))
        # Each table is indexed by n. The smaller tail is summed, and the larger is what that leaves.
        self._pmf = np.concatenate([np.zeros(3), rows["p_mantissa"] * 10.0 ** rows["p_exponent"]])
        below, above = self._pmf.cumsum(), np.append(self._pmf[:0:-1].cumsum()[::-1], 0.0)
        self._cdf = np.where(below < above, below, 1 - above)
        self._sf = np.where(below < above, 1 - below, above)

    def __repr__(self) -> str:
        return "<pvmc.sides>"

    @staticmethod
    def _look_up(table: NDArray[np.float64], k: NDArray[np.float64]) -> NDArray[np.float64]:
        found = table[np.nan_to_num(k).clip(0, _UNDERFLOW).astype(np.intp)]
        return np.where(np.isnan(k), np.nan, found)

    def pmf(self, k: ArrayLike) -> Values:
        """Return p_k, the probability of exactly `k` sides. It underflows to 0 from about 150 on."""
        given = reals(k)
        found: NDArray[np.float64] = self._look_up(self._pmf, given) * (given == np.floor(given))
        return found[()]

    def logpmf(self, k: ArrayLike) -> Values:
        """Return the natural logarithm of p_k, which is right where that underflows."""
        given = reals(k)
        possible = (given >= 3) & (given < math.inf) & (given == np.floor(given))
        distinct, places = np.unique(given[possible], return_inverse=True)
        rows = exact(distinct.clip(max=MOST_SIDES))
        logarithms = rows["log10_p"] * math.log(10)
        # Beyond the largest n, the change in C_n is below the twelfth digit of the logarithm.
        for index in np.flatnonzero(distinct > MOST_SIDES):
            logarithms[index] += _ln_prefactor(float(distinct[index])) - _ln_prefactor(MOST_SIDES)
        found = np.where(np.isnan(given), np.nan, -np.inf)
        found[possible] = logarithms[places]
        return found[()]

    def cdf(self, k: ArrayLike) -> Values:
        """Return the probability of at most `k` sides."""
        return self._look_up(self._cdf, reals(k))[()]

    def sf(self, k: ArrayLike) -> Values:
        """Return the probability of more than `k` sides, with a small relative error however small it is."""
        return self._look_up(self._sf, reals(k))[()]

    def rvs(self, size: ArrayLike | None = None, random_state: Any = None) -> np.int64 | NDArray[np.int64]:
        """Draw independent numbers of sides. `random_state` is read as `scipy.stats` reads it."""
        found = np.searchsorted(self._cdf, uniforms(size, random_state), side="right")
        return np.asarray(found, dtype=np.int64)[()]

    def mean(self) -> float:
        """Return the sum of n p_n, which Euler's formula says is 6."""
        return float(np.arange(_UNDERFLOW + 1) @ self._pmf)

    def var(self) -> float:
        """Return the variance."""
        return float((np.arange(_UNDERFLOW + 1) - self.mean()) ** 2 @ self._pmf)

    def std(self) -> float:
        """Return the standard deviation."""
        return math.sqrt(self.var())


def _ln_prefactor(n: float) -> float:
    """Return ln[(8π²)ⁿ / (2n)!] but for a constant, by Stirling's formula."""
    return n * (math.log(2 * math.pi**2) + 2 - 2 * math.log(n)) - math.log(n) / 2
