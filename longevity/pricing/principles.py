"""Premium principles: how a price of risk λ turns scenarios into a price."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from longevity.support.arrays import Floats, frozen
from longevity.support.errors import LongevityError

Formula = Callable[[Floats, float], Floats]


@dataclass(frozen=True)
class Principle:
    """A distortion's formula is g(p, λ). A loading's takes amounts (paths, dates) to one a date."""

    name: str
    kind: Literal["mean", "distortion", "loading", "tilt", "weights", "capital"]
    neutral: float = 0.0
    lowest: float = 0.0
    highest: float = 0.0
    formula: Formula | None = None

    @property
    def has_risk_price(self) -> bool:
        return self.highest > self.lowest

    def check(self, risk_price: float | tuple[float, ...]) -> None:
        if isinstance(risk_price, tuple) and self.name != "esscher":
            raise LongevityError(
                f"{self.name} takes one risk_price; only esscher takes several.", "risk_price"
            )
        for each in np.atleast_1d(risk_price):
            if not self.lowest <= each <= self.highest:
                raise LongevityError(
                    f"{self.name} takes a risk_price from {self.lowest:,.15g} to {self.highest:,.15g}, not "
                    f"{each:g}. At {self.neutral:g} it is neutral, and above that it loads for longevity.",
                    "risk_price",
                )


def _wang(p: Floats, risk_price: float) -> Floats:
    from scipy.special import ndtr, ndtri

    result: Floats = ndtr(ndtri(p) + risk_price)
    return result


def _exponential(p: Floats, risk_price: float) -> Floats:
    return np.expm1(-risk_price * p) / np.expm1(-risk_price) if risk_price > 1e-100 else p


def _mad(amounts: Floats, risk_price: float) -> Floats:
    median = np.median(amounts, axis=0)
    result: Floats = median + risk_price * np.median(np.abs(amounts - median), axis=0)
    return result


# The ranges keep each distortion concave and each loading positive. Wang, Esscher and Sharpe are market
# prices of risk, which may have either sign.
PRINCIPLES = {
    each.name: each
    for each in (
        Principle("best-estimate", "mean"),
        Principle("wang", "distortion", 0, -10, 10, _wang),
        Principle("proportional-hazard", "distortion", 1, 1, 1000, lambda p, lam: p ** (1 / lam)),
        Principle("dual-power", "distortion", 1, 1, 1000, lambda p, lam: 1 - (1 - p) ** lam),
        Principle("gini", "distortion", 0, 0, 1, lambda p, lam: (1 + lam) * p - lam * p**2),
        Principle("exponential", "distortion", 0, 0, 1000, _exponential),
        Principle("std-dev", "loading", 0, 0, 100, lambda x, lam: x.mean(axis=0) + lam * x.std(axis=0)),
        Principle("variance", "loading", 0, 0, 1e6, lambda x, lam: x.mean(axis=0) + lam * x.var(axis=0)),
        Principle("mad", "loading", 0, 0, 100, _mad),
        Principle("esscher", "tilt", 0, -1000, 1000),
        Principle("sharpe", "tilt", 0, -10, 10),
        Principle("canonical", "weights"),
        Principle("cost-of-capital", "capital", 0, 0, 1),
    )
}


@dataclass(frozen=True)
class Rule:
    """A distortion or a loading at one λ. It is hashable and pickles, as scenarios' wrappers must."""

    name: str
    risk_price: float

    def __call__(self, values: Floats) -> Floats:
        formula = PRINCIPLES[self.name].formula
        assert formula is not None
        return formula(values, self.risk_price)

    @property
    def is_distortion(self) -> bool:
        return PRINCIPLES[self.name].kind == "distortion"

    def across_paths(self, amounts: Floats) -> Floats:
        """Each date's risk-adjusted amount, from (paths, dates)."""
        return _rank_weights(self, len(amounts)) @ _sorted(amounts) if self.is_distortion else self(amounts)

    def effective_paths(self, paths: int) -> float:
        """How many equally weighted paths would be as precise."""
        if not self.is_distortion:
            return paths
        weights = _rank_weights(self, paths)
        return float(1 / (weights @ weights))


def _sorted(amounts: Floats) -> Floats:
    """Down each column. On some processors `np.sort` takes three times as long for one long column."""
    if amounts.shape[1] > 1 or not 2_000 < len(amounts) < 2**16:
        return np.sort(amounts, axis=0)
    column, lowest = amounts[:, 0], amounts.min()
    bins = (column - lowest) * ((2**16 - 1) / max(amounts.max() - lowest, 1e-300))
    nearly: Floats = column.take(bins.astype(np.uint16).argsort(kind="stable"))  # a radix sort
    nearly.sort(kind="stable")  # which is quick on what is nearly in order
    return nearly[:, None]


@lru_cache(maxsize=8)
def _rank_weights(rule: Rule, paths: int) -> Floats:
    """The distorted chance of each rank, from the smallest amount up."""
    return frozen(-np.diff(rule(np.linspace(1, 0, paths + 1))))
