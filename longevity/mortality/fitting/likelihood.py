"""What a fit maximises. Grids are (ages, years), and a cell with no weight adds nothing."""

import math
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from longevity.mortality import links
from longevity.mortality.data import MortalityData
from longevity.support.arrays import Bools, Floats


class Objective(Protocol):
    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        """The value, up to a constant; then by cell its slope in η, and minus its second derivative."""

    def approximation(self) -> "Squares":
        """A sum of squares with nearly the same optimum, to start from."""


@dataclass(frozen=True, eq=False)
class Squares:
    """Minus half the weighted sum of squares."""

    target: Floats
    weights: Floats

    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        errors = self.target - predictor
        slope = self.weights * errors
        return -0.5 * float(np.vdot(slope, errors)), slope, self.weights

    def approximation(self) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Counts:
    """Deaths that are Poisson on central exposure (`log`), or binomial on initial exposure (`logit`)."""

    link: str
    deaths: Floats  # both 0 in a cell with no weight
    exposure: Floats

    @classmethod
    def of(cls, data: MortalityData, weights: Bools, link: str) -> Self:
        assert data.deaths is not None and data.exposure is not None
        deaths, exposure = np.where(weights, data.deaths, 0), np.where(weights, data.exposure, 0)
        if link == "logit":
            exposure = np.maximum(exposure + deaths / 2, deaths)  # no more can die than began the year
        return cls(link, deaths, exposure)

    def evaluate(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        growth = np.exp(np.minimum(predictor, 50))
        gain = np.vdot(self.deaths, predictor)
        if self.link == "log":
            expected = self.exposure * growth
            return float(gain - expected.sum()), self.deaths - expected, expected
        odds = 1 + growth
        expected = self.exposure * growth / odds
        return float(gain - np.vdot(self.exposure, np.log(odds))), self.deaths - expected, expected / odds

    def approximation(self) -> Squares:
        deaths = self.deaths + 0.5
        others = self.exposure + 0.5 - (self.deaths if self.link == "logit" else 0)
        weights = deaths if self.link == "log" else deaths * others / (deaths + others)
        return Squares(np.log(deaths / others), weights * (self.exposure > 0))

    def expected(self, predictor: Floats) -> Floats:
        hazards = links.hazard(self.link, np.where(self.exposure > 0, predictor, 0))
        return self.exposure * (hazards if self.link == "log" else links.q_from_hazard(hazards))

    def log_likelihood(self, predictor: Floats) -> float:
        """With its constant. The binomial coefficient is on rounded counts, as in StMoMo."""
        deaths, exposure = self.deaths, self.exposure
        if self.link == "log":
            constant = deaths * np.log(np.maximum(exposure, 1e-300)) - _log_factorial(deaths)
        else:
            n, k = np.round(exposure), np.round(deaths)
            constant = _log_factorial(n) - _log_factorial(k) - _log_factorial(n - k)
        return self.evaluate(np.where(exposure > 0, predictor, 0))[0] + float(constant.sum())

    def deviances(self, expected: Floats, deaths: Floats | None = None) -> Floats:
        """Each cell's deviance, for the observed deaths or for others."""
        deaths = self.deaths if deaths is None else deaths
        half = _x_log_ratio(deaths, expected)
        if self.link == "log":
            half -= deaths - expected
        else:
            half += _x_log_ratio(self.exposure - deaths, self.exposure - expected)
        return 2 * np.maximum(half, 0)

    def residuals(self, expected: Floats, deaths: Floats | None = None) -> Floats:
        """Deviance residuals, not scaled for dispersion."""
        deaths = self.deaths if deaths is None else deaths
        result: Floats = np.sign(deaths - expected) * np.sqrt(self.deviances(expected, deaths))
        return result


def _log_factorial(x: Floats) -> Floats:
    """SciPy has it too, but takes longer to import than a hundred fits take."""
    return np.fromiter(map(math.lgamma, (x + 1).ravel().tolist()), float, x.size).reshape(x.shape)


def _x_log_ratio(x: Floats, y: Floats) -> Floats:
    result: Floats = x * np.log(np.maximum(x, 1e-150) / np.maximum(y, 1e-150))
    return result
