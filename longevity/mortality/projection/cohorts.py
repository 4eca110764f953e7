"""Cohort effects of the birth years that were not estimated."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from longevity.mortality.projection.coupling import Innovations
from longevity.mortality.projection.noise import COHORT, Noise
from longevity.support.arrays import Floats, Ints

_GRID = np.linspace(-1, 1, 101)


@dataclass(frozen=True, eq=False)
class CohortProcess:
    """An AR(1) with a mean: in the effects (`ar1`), or in their changes (`arima110`)."""

    kind: str
    first: int  # the first year of birth; older cohorts take its effect
    effects: Floats  # for consecutive years of birth
    mean: float
    persistence: float
    sd: float
    innovations: Innovations

    @classmethod
    def estimate(cls, kind: str, births: Ints, effects: Floats) -> Self:
        """A birth year that is missing between two others lies on the line between them."""
        every = np.arange(births[0], births[-1] + 1)
        effects = effects.copy() if len(every) == len(births) else np.interp(every, births, effects)
        series = effects if kind == "ar1" else np.diff(effects)
        mean, persistence, sd = fit_ar1(series)
        past = series[1:] - mean - persistence * (series[:-1] - mean)
        history = Innovations(every[-len(past) :], past[:, None])
        return cls(kind, int(every[0]), effects, mean, persistence, sd, history)

    @property
    def last(self) -> int:
        return self.first + len(self.effects) - 1

    def known(self, births: Ints) -> Floats:
        return self.effects.take(births - self.first, mode="clip")

    def simulate(self, count: int, noise: Noise) -> Floats:
        """The effects of the `count` birth years after the last estimated: (births, paths)."""
        result = noise.normals(COHORT, self.last + 1, count)[:, 0] * self.sd
        state = self.effects[-1] - (0 if self.kind == "ar1" else self.effects[-2]) - self.mean
        for row in result:
            row += self.persistence * state
            state = row
        result += self.mean
        return result if self.kind == "ar1" else self.effects[-1] + np.cumsum(result, axis=0)


def fit_ar1(series: Floats) -> tuple[float, float, float]:
    """The mean, persistence and innovations' standard deviation, by exact maximum likelihood.

    For a given persistence the other two have closed forms, so ever finer grids of it are searched.
    """
    count, centre = len(series), series.mean()
    first, before, after = series[0] - centre, series[:-1] - centre, series[1:] - centre
    after_sum, before_sum = float(after.sum()), float(before.sum())
    # Three polynomials in the persistence: the mean is the first over the second.
    first, squares, products = float(first), float(after @ after), float(after @ before)
    polynomials = np.array(
        [
            [first + after_sum, -after_sum - before_sum, before_sum - first],
            [count, 2 - 2 * count, count - 2],
            [first**2 + squares, -2 * products, float(before @ before) - first**2],
        ]
    )
    best, reach, powers = 0.0, 1.0, np.ones((3, len(_GRID)))
    for _ in range(4):
        phi = np.add(best, reach * _GRID, out=powers[1])
        if abs(best) + reach > 0.9999:
            phi.clip(-0.9999, 0.9999, out=phi)
        np.multiply(phi, phi, out=powers[2])
        pull, weight, total = polynomials @ powers
        left = np.maximum(total - pull * pull / weight, 1e-300)
        at = (np.log(1 - powers[2]) - count * np.log(left)).argmax()
        best, reach = float(phi[at]), reach / 50
    return float(centre + pull[at] / weight[at]), best, float(np.sqrt(left[at] / max(count - 2, 1)))
