"""The law of the area or of the perimeter, in the manner of `scipy.stats`."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Values, number_of_sides, plain, real, reals, tail_outside, uniforms
from ._quadrature import integrate, shares

_HIGHEST_MOMENT = 40
# The probabilities in each tail at which an integral is first cut.
_CUTS = np.array([1e-300, 1e-100, 1e-30, 1e-12, 1e-6, 1e-3, 0.03, 0.2, 0.5])
# A panel with less than this share of an integral need not lie in the trusted range.
_NEGLIGIBLE_SHARE = 1e-6


class UntrustedWarning(UserWarning, RuntimeWarning):
    """A value is too far into a tail for the size of the run, or needs an n that the run lacks.

    An integral that has not converged gets this warning too.
    """


class _Source(Protocol):
    _record: _native.Record


def _warn(message: str) -> None:
    """Warn at the first line outside this package."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, UntrustedWarning, stacklevel=level)


class Law:
    """A distribution that behaves like a frozen one of `scipy.stats`.

    Its methods take a number or an array. Call it to choose the cells and the density of the particles:

    >>> import pvmc
    >>> hexagons = pvmc.area(sides=6, density=2.0)
    >>> print(f"{hexagons.mean():.4f}")
    0.4979

    A value that the run cannot support comes with an `UntrustedWarning`.
    """

    def __init__(self, run: _Source, quantity: str, sides: int | None = None, density: float = 1.0) -> None:
        self._run = run
        self._quantity = quantity
        self._sides = sides
        self._density = density
        # The points between these two are known to be trusted.
        self._trusted = (math.inf, 0.0)
        self._made: _native.Law | None = None

    # Not a cached_property: before Python 3.12 that takes a lock, which a fork can leave held.
    @property
    def _law(self) -> _native.Law:
        if self._made is None:
            self._made = self._run._record.law(self._quantity, self._sides, self._density)
            if warning := self._made.warning():
                _warn(warning)
        return self._made

    def __call__(self, sides: int | None = None, density: float | None = None) -> "Law":
        """Return the law for cells with this many sides, or at this density. The rest stays as it is."""
        sides = self._sides if sides is None else number_of_sides(sides)
        density = self._density if density is None else real("density", density)
        law = Law(self._run, self._quantity, sides, density)
        _ = law._law  # A bad choice is refused here, not at its first use.
        return law

    def __repr__(self) -> str:
        return f"<pvmc.Law: {self._quantity}, sides={self._sides}, density={self._density}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Law, (self._run, self._quantity, self._sides, self._density)

    def _unchecked(self, name: str, given: NDArray[np.float64]) -> NDArray[np.float64]:
        """Evaluate the function with this name, and give no warning of untrusted values."""
        found = np.empty(given.shape)
        self._law.apply(name, given.reshape(-1), found.reshape(-1))
        return found

    def _apply(self, name: str, values: ArrayLike) -> Values:
        """Evaluate the function with this name, and warn if a value cannot be trusted."""
        given = reals(values)
        found = self._unchecked(name, given)
        if name in ("pdf", "cdf", "sf"):
            # A value that a float cannot tell from its limit is right, however large its relative error.
            matters = found > 0 if name == "pdf" else (found > 0) & (found < 1)
            self._check(given if matters.all() else given[matters])
        elif name in ("ppf", "isf"):
            self._check(found)
        else:
            self._check(given)
        return found[()]

    def _check(self, points: NDArray[np.float64]) -> None:
        """Warn unless the least and the greatest of the positive, finite points can be trusted."""
        if points.size == 0:
            return
        least = points.min()
        most = points.max()
        if not (least > 0 and most < math.inf):
            # Picking out the points costs a copy, so it is done only where some must go.
            self._check(points[(points > 0) & (points < math.inf)])
            return
        for x in (float(least), float(most)):
            low, high = self._trusted
            if low <= x <= high:
                continue
            if reason := self._law.shortfall(x):
                _warn(f"the {self._quantity}'s law at {x:g}: {reason}")
                return
            self._trusted = (min(low, x), max(high, x))

    def pdf(self, x: ArrayLike) -> Values:
        """Return the probability density.

        >>> import pvmc
        >>> print(f"{pvmc.area.pdf(1.0):.4f}")
        0.7358
        """
        return self._apply("pdf", x)

    def logpdf(self, x: ArrayLike) -> Values:
        """Return the logarithm of the density, which is right where the density underflows.

        >>> import pvmc
        >>> print(f"{pvmc.area.logpdf(1e-200):.1f}")
        -919.4
        """
        return self._apply("logpdf", x)

    def cdf(self, x: ArrayLike) -> Values:
        """Return the probability of a value below `x`.

        >>> import pvmc
        >>> print(f"{pvmc.area.cdf(0.1):.5f}")
        0.00196
        """
        return self._apply("cdf", x)

    def logcdf(self, x: ArrayLike) -> Values:
        """Return the logarithm of `cdf`, which is right where that underflows.

        >>> import pvmc
        >>> print(f"{pvmc.area.logcdf(1e-200):.1f}")
        -1381.0
        """
        return self._apply("logcdf", x)

    def sf(self, x: ArrayLike) -> Values:
        """Return the probability of a value above `x`, with a small relative error however small it is.

        >>> import pvmc
        >>> print(f"{pvmc.area.sf(10.0):.2e}")
        3.73e-13
        """
        return self._apply("sf", x)

    def logsf(self, x: ArrayLike) -> Values:
        """Return the logarithm of `sf`, which is right where that underflows.

        >>> import pvmc
        >>> print(f"{pvmc.area.logsf(30.0):.1f}")
        -101.7
        """
        return self._apply("logsf", x)

    def ppf(self, q: ArrayLike) -> Values:
        """Return the value with the probability `q` below it.

        >>> import pvmc
        >>> print(f"{pvmc.area.ppf(0.01):.4f}")
        0.1733
        """
        return self._apply("ppf", q)

    def isf(self, q: ArrayLike) -> Values:
        """Return the value with the probability `q` above it.

        >>> import pvmc
        >>> print(f"{pvmc.area.isf(0.01):.3f}")
        2.609
        """
        return self._apply("isf", q)

    def relative_error(self, x: ArrayLike) -> Values:
        """Return the standard error of the smaller tail at `x`, divided by that tail.

        >>> import pvmc
        >>> print(f"{pvmc.perimeter.relative_error(7.0) < 1e-5}")
        True
        """
        return self._apply("relative_error", x)

    def rvs(self, size: ArrayLike | None = None, random_state: Any = None) -> Values:
        """Draw independent values. `random_state` is read as `scipy.stats` reads it.

        >>> import pvmc
        >>> pvmc.area.rvs(size=(2, 3), random_state=1).shape
        (2, 3)
        """
        return self._apply("ppf", uniforms(size, random_state))

    def _edges(self, low: float, high: float, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the sorted, positive places at which an integral between two limits is first cut."""
        edges = np.concatenate([self._unchecked("ppf", _CUTS), self._unchecked("isf", _CUTS), points.ravel()])
        edges = np.unique(edges.clip(min(low, high), max(low, high)))
        return edges[(edges > 0) & (edges < math.inf)]

    def expect(
        self,
        func: Callable[[float], ArrayLike] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **options: Any,
    ) -> Any:
        """Return the integral of `func` times the density from `lb` to `ub`, which by default is the mean.

        If `func` returns an array, so does this. With `conditional`, the integral is divided by the
        probability of that range. It has about ten good digits, so of the `options` of
        `scipy.integrate.quad` only `points` and `args` are read. If a rough function keeps it from
        converging, the value comes with an `UntrustedWarning`.

        >>> import pvmc
        >>> print(f"{pvmc.area.expect(lambda x: x, lb=4, conditional=True):.2f}")
        4.32
        >>> print(pvmc.area.expect(lambda x: [x, x**2]).round(3))
        [1.   1.28]
        """
        low = 0.0 if lb is None else real("lb", lb)
        high = math.inf if ub is None else real("ub", ub)

        def value_at(x: float) -> ArrayLike:
            return x if func is None else func(x, *options.get("args", ()))

        def integrand(ln_x: NDArray[np.float64]) -> NDArray[np.float64]:
            x = np.exp(ln_x)
            values = np.moveaxis(np.array([value_at(point) for point in x], dtype=float), 0, -1)
            return np.asarray(np.exp(self._unchecked("logpdf", x) + ln_x) * values)

        points = options.get("points")
        edges = self._edges(low, high, reals([] if points is None else points))
        is_undefined = math.isnan(low) or math.isnan(high)
        if is_undefined or edges.size < 2:
            # One value fits every shape, and `func` need not be defined outside the range.
            return math.nan if conditional or is_undefined else 0.0

        # The far tails underflow, which is no error whatever `np.seterr` says.
        with np.errstate(under="ignore"):
            panels = integrate(integrand, np.log(edges), _warn)
            parts = np.array([panel.value for panel in panels])
            ln_middles = np.array([(panel.start + panel.end) / 2 for panel in panels])
            self._check(np.exp(ln_middles[shares(parts, parts) > _NEGLIGIBLE_SHARE]))
            total = plain(math.copysign(1.0, high - low) * sum(parts))
            return total / self.expect(lambda _: 1.0, low, high) if conditional else total

    def entropy(self) -> float:
        """Return the mean of minus `logpdf`."""
        return float(self.expect(lambda x: -self._unchecked("logpdf", np.array(x))))

    def moment(self, order: float) -> float:
        """Return the mean of the quantity to this power, which may be any from 0 to 40.

        >>> import pvmc
        >>> print(f"{pvmc.area.moment(2):.5f}")
        1.28018
        """
        power = real("order", order)
        if not 0 <= power <= _HIGHEST_MOMENT:
            raise ValueError(f"order must be from 0 to {_HIGHEST_MOMENT}, not {order}")
        value, reason = self._law.moment(math.ceil(power))
        if reason:
            _warn(f"moment {order} of the {self._quantity}: {reason}")
        if reason or power.is_integer():
            return value
        return self._scaled(self._at_unit_density().expect(lambda x: x**power), power)

    def _at_unit_density(self) -> "Law":
        return self if self._density == 1 else self(density=1.0)

    def _scaled(self, value: float, order: float) -> float:
        """Take a power of the quantity from unit density to this one, in two steps so as not to overflow."""
        density_power = -order if self._quantity == "area" else -order / 2
        with np.errstate(over="ignore", under="ignore"):
            half = float(np.power(self._density, density_power / 2))
        return value * half * half

    def mean(self) -> float:
        """Return the mean."""
        return self.moment(1)

    def var(self) -> float:
        """Return the variance."""
        unit = self._at_unit_density()
        return self._scaled(unit.moment(2) - unit.moment(1) ** 2, 2)

    def std(self) -> float:
        """Return the standard deviation."""
        return self._scaled(math.sqrt(self._at_unit_density().var()), 1)

    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """Return those of the mean, variance, skew and excess kurtosis whose letters m, v, s and k are given.

        >>> import pvmc
        >>> print("skew {:.3f}, kurtosis {:.3f}".format(*pvmc.area.stats("sk")))
        skew 1.028, kurtosis 1.570
        """
        unit = self._at_unit_density()

        def standardised(order: int) -> float:
            mean = unit.mean()
            deviation = unit.std()
            return float(unit.expect(lambda x: ((x - mean) / deviation) ** order))

        makers: dict[str, Callable[[], float]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: standardised(3),
            "k": lambda: standardised(4) - 3,
        }
        found = tuple(make() for letter, make in makers.items() if letter in moments)
        return found[0] if len(found) == 1 else found

    def median(self) -> float:
        """Return the value with half of the cells on either side."""
        return float(self._apply("ppf", 0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Values, Values]:
        """Return the range that holds this share of the cells, with equal tails outside it."""
        tail = tail_outside(confidence)
        return self._apply("ppf", tail), self._apply("isf", tail)

    def support(self) -> tuple[float, float]:
        """Return the range of possible values."""
        return 0.0, math.inf
