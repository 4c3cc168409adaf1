"""p_n and the moments with no sampling, and the law of the number of sides."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import (
    FEWEST_SIDES,
    MOST_SIDES,
    Values,
    number_of_sides,
    plain,
    real,
    reals,
    tail_outside,
    uniforms,
    whole,
)
from ._memory import check_room

# The memory that `exact` takes for each n.
_FLOATS_PER_ROW = 24
# From here on, p_n is 0 to a float.
_UNDERFLOW = 160
# From this n on, `logsf` sums logarithms. Each p_n is then under 1/400 of the last, so a few terms will do.
_FAR_TAIL = 100
_TAIL_TERMS = 8
# Up to this power, no term of a moment overflows.
_HIGHEST_MOMENT = 100
# Beyond this, floats cannot count in ones.
_LARGEST_COUNT = 2**52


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
    return _native.exact([number_of_sides(n) for n in asked.reshape(-1).tolist()])


class Sides:
    """The law of the number of sides of a cell, like a frozen discrete one of `scipy.stats`.

    Its methods take a number or an array.

    >>> import pvmc
    >>> print(f"{pvmc.sides.pmf(6):.8f} {pvmc.sides.sf(15):.4e} {pvmc.sides.mean():.8f}")
    0.29473468 3.3014e-08 6.00000000
    """

    def __init__(self) -> None:
        rows = exact(range(FEWEST_SIDES, _UNDERFLOW + 1))
        with np.errstate(under="ignore"):
            p_n = rows["p_mantissa"] * 10.0 ** rows["p_exponent"]
        # Each table is indexed by n.
        self._pmf = np.concatenate([np.zeros(FEWEST_SIDES), p_n])
        below = self._pmf.cumsum()
        at_or_above = self._pmf[::-1].cumsum()[::-1]
        above = np.append(at_or_above[1:], 0.0)
        # The smaller tail is summed, and the larger is what that leaves.
        self._cdf = np.where(below < above, below, 1 - above)
        self._sf = np.where(below < above, 1 - below, above)

    def __repr__(self) -> str:
        return "<pvmc.sides>"

    @staticmethod
    def _look_up(table: NDArray[np.float64], k: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return a table's entry for the whole part of each `k`, or its nearest entry, or NaN for NaN."""
        places = np.nan_to_num(k).clip(0, _UNDERFLOW).astype(np.intp)
        found = table[places]
        return np.where(np.isnan(k), np.nan, found)

    def pmf(self, k: ArrayLike) -> Values:
        """Return p_k, the probability of exactly `k` sides. It underflows to 0 from about 150 sides on."""
        given = reals(k)
        found: NDArray[np.float64] = self._look_up(self._pmf, given)
        found[given > np.floor(given)] = 0.0
        return found[()]

    def logpmf(self, k: ArrayLike) -> Values:
        """Return the natural logarithm of p_k, which is right where that underflows."""
        given = reals(k)
        possible = (given >= FEWEST_SIDES) & (given < math.inf) & (given == np.floor(given))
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

    def logcdf(self, k: ArrayLike) -> Values:
        """Return the natural logarithm of `cdf`, which keeps its digits where that is near 1."""
        given = reals(k)
        return _ln_tail(self._look_up(self._cdf, given), self._look_up(self._sf, given))[()]

    def logsf(self, k: ArrayLike) -> Values:
        """Return the natural logarithm of `sf`, which is right where that underflows.

        >>> import pvmc
        >>> print(f"{pvmc.sides.logsf(200):.1f}")
        -1139.2
        """
        given = reals(k)
        found = _ln_tail(self._look_up(self._sf, given), self._look_up(self._cdf, given))
        is_far = given >= _FAR_TAIL
        terms = self.logpmf(np.floor(given[is_far])[:, None] + np.arange(1, _TAIL_TERMS + 1))
        with np.errstate(under="ignore"):
            found[is_far] = np.logaddexp.reduce(terms, axis=1)
        return found[()]

    def ppf(self, q: ArrayLike) -> Values:
        """Return the least number of sides whose `cdf` is at least `q`. As in scipy, that is 2 for 0.

        >>> import pvmc
        >>> print(pvmc.sides.ppf([0.01, 0.5, 0.99]))
        [3. 6. 9.]
        """
        given = reals(q)
        found = np.searchsorted(self._cdf, given).clip(min=FEWEST_SIDES - 1)
        return np.select([given == 1, (given >= 0) & (given < 1)], [math.inf, found], math.nan)[()]

    def isf(self, q: ArrayLike) -> Values:
        """Return the least number of sides whose `sf` is at most `q`. As in scipy, that is 2 for 1."""
        given = reals(q)
        found = np.searchsorted(-self._sf, -given).clip(min=FEWEST_SIDES - 1)
        return np.select([given == 0, (given > 0) & (given <= 1)], [math.inf, found], math.nan)[()]

    def rvs(self, size: ArrayLike | None = None, random_state: Any = None) -> np.int64 | NDArray[np.int64]:
        """Draw independent numbers of sides. `random_state` is read as `scipy.stats` reads it."""
        found = np.searchsorted(self._cdf, uniforms(size, random_state), side="right")
        return np.asarray(found, dtype=np.int64)[()]

    def expect(
        self,
        func: Callable[[NDArray[np.int64]], ArrayLike] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> Any:
        """Return the sum of `func` times p_n from `lb` to `ub` inclusive, which by default is the mean.

        `func` is given an array of n. Its result may have more axes before that of n, and the sum keeps them.
        With `conditional`, the sum is divided by the probability of that range. It takes in every term that a
        float can hold, so scipy's other `options` are not read.

        >>> import pvmc
        >>> print(f"{pvmc.sides.expect(lb=10, conditional=True):.2f}")
        10.23
        """
        low = -math.inf if lb is None else real("lb", lb)
        high = math.inf if ub is None else real("ub", ub)
        if math.isnan(low) or math.isnan(high):
            return math.nan
        if _LARGEST_COUNT < low < math.inf:
            raise ValueError(f"lb must be at most {_LARGEST_COUNT}, not {lb}")
        first = math.ceil(min(max(low, FEWEST_SIDES), _LARGEST_COUNT))
        n = np.arange(first, first + _UNDERFLOW)
        n = n[(n >= low) & (n <= high)]
        if n.size == 0:
            return math.nan if conditional else 0.0
        with np.errstate(under="ignore"):
            if conditional:
                # Logarithms serve also for a range whose probability underflows.
                logarithms = np.asarray(self.logpmf(n))
                weights = np.exp(logarithms - logarithms.max())
                weights /= weights.sum()
            else:
                weights = np.asarray(self.pmf(n))
            n = n[weights > 0]
            return plain(np.sum((n if func is None else func(n)) * weights[weights > 0], axis=-1))

    def entropy(self) -> float:
        """Return the mean of minus `logpmf`."""
        return -float(self.expect(self.logpmf))

    def moment(self, order: int) -> float:
        """Return the mean of n to this power, which may be any whole number from 0 to 100."""
        power = float(whole("order", order, 0, _HIGHEST_MOMENT))
        return float(self.expect(lambda n: n**power))

    def mean(self) -> float:
        """Return the sum of n p_n, which Euler's formula says is 6."""
        with np.errstate(under="ignore"):
            return float(np.arange(_UNDERFLOW + 1) @ self._pmf)

    def var(self) -> float:
        """Return the variance."""
        with np.errstate(under="ignore"):
            return float((np.arange(_UNDERFLOW + 1) - self.mean()) ** 2 @ self._pmf)

    def std(self) -> float:
        """Return the standard deviation."""
        return math.sqrt(self.var())

    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """Return those of the mean, variance, skew and excess kurtosis that m, v, s and k ask for."""

        def standardised(order: int) -> float:
            return float(self.expect(lambda n: ((n - self.mean()) / self.std()) ** order))

        values = {"m": self.mean(), "v": self.var(), "s": standardised(3), "k": standardised(4) - 3}
        found = tuple(value for letter, value in values.items() if letter in moments)
        return found[0] if len(found) == 1 else found

    def median(self) -> float:
        """Return the least number of sides that at least half of the cells do not exceed."""
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Values, Values]:
        """Return the least and the most sides of a range that holds at least this share of the cells."""
        tail = tail_outside(confidence)
        return self.ppf(tail), self.isf(tail)

    def support(self) -> tuple[int, float]:
        """Return the range of possible numbers of sides."""
        return FEWEST_SIDES, math.inf


def _ln_tail(tail: NDArray[np.float64], other_tail: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the logarithm of one tail, from the smaller of the two, which has the more digits."""
    with np.errstate(divide="ignore", under="ignore"):
        return np.where(tail < other_tail, np.log(tail), np.log1p(-other_tail))


def _ln_prefactor(n: float) -> float:
    """Return ln[(8π²)ⁿ / (2n)!] but for a constant, by Stirling's formula."""
    return n * (math.log(2 * math.pi**2) + 2 - 2 * math.log(n)) - math.log(n) / 2
