"""A random walk whose drift is not constant, and whose course may be in doubt in other ways too."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from longevity.mortality.projection.coupling import Innovations, cholesky
from longevity.mortality.projection.law import Dynamics
from longevity.mortality.projection.noise import DRIFT, PERIOD, Noise
from longevity.mortality.projection.periods import accumulate, shocks
from longevity.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Influence:
    """Independent normal draws, each of which adds a known pattern to the indices' yearly changes.

    Parameters are never observed, and are only learnt from those changes. Otherwise the draws are shocks, one
    for each year from the first, and each is known once its year is over.
    """

    patterns: Floats  # (years from the walk's first, draws); the last row holds for ever
    sizes: Floats  # the standard deviation for each factor, from the first; later factors may be left out
    place: int  # where its draws start in the DRIFT stream, far below any calendar year
    is_parameter: bool

    def add_to(self, steps: Floats, noise: Noise, only: int | None = None) -> None:
        """With `only`, just the shock of that year number."""
        count = self.patterns.shape[1]
        draws = replace(noise, only_year=None).normals(DRIFT, self.place, count, len(self.sizes))
        if only is not None:
            draws[np.arange(count) != only] = 0
        draws *= self.sizes[:, None]
        changes = np.tensordot(self.patterns, draws, 1)  # always whole, so that rounding is always the same
        steps[: len(changes), : len(self.sizes)] += changes[: len(steps)]
        if self.patterns[-1].any():
            steps[len(changes) :, : len(self.sizes)] += changes[-1]

    def covariances(self, year: int, count: int) -> Floats:
        """Of what it adds in year number `year` with what it adds in each of `count` years: (years, factors)."""
        rows = np.minimum(np.arange(count), len(self.patterns) - 1)
        return np.outer(self.patterns[rows] @ self.patterns[rows[year]], self.sizes**2)


@dataclass(frozen=True, eq=False)
class WanderingWalk:
    """κ(t) = κ(t − 1) + drift + d(t) + ε(t) + the influences, from κ = 0.

    Each factor's d is a stationary AR(1) about 0. Everything is Gaussian, so what some years' changes say
    about later ones follows from `covariances`.
    """

    first_year: int
    drift: Floats  # (factors,)
    factor: Floats  # the Cholesky factor of the covariance of ε
    wander: Floats  # each d's standard deviation; 0 if the drift is taken as known
    persistence: float  # of d, from one year to the next
    innovations: Innovations
    influences: tuple[Influence, ...] = ()

    @cached_property
    def with_known_parameters(self) -> Self:
        chance = tuple(each for each in self.influences if not each.is_parameter)
        return replace(self, wander=np.zeros_like(self.wander), influences=chance)

    def simulate(self, count: int, noise: Noise, dynamics: Dynamics) -> Floats:
        steps = shocks(self.first_year, count, self.factor, noise, dynamics)
        if (self.wander.any() or self.influences) and not noise.is_central:
            if not dynamics.one_year:
                if self.wander.any():
                    steps += self._wandering(count, noise)
                for influence in self.influences:
                    influence.add_to(steps, noise)
            elif (now := dynamics.valuation_year - self.first_year) < count:
                self._add_revision(steps, noise, now)
        steps += self.drift[:, None]
        return accumulate(steps)

    def covariances(self, year: int, count: int) -> Floats:
        """Of each factor's change in year number `year` with its change in each year: (years, factors).

        It is the part that comes from what is never observed: d, and the parameters.
        """
        result = np.outer(self.persistence ** np.abs(np.arange(count) - year), self.wander**2)
        for influence in self.influences:
            if influence.is_parameter:
                result[:, : len(influence.sizes)] += influence.covariances(year, count)
        return result

    def known_shocks(self, count: int, noise: Noise) -> list[Floats]:
        """The draws of the first `count` years that are seen for themselves, and not only in the indices."""
        return [
            noise.normals(DRIFT, each.place, min(count, each.patterns.shape[1]), len(each.sizes))
            for each in self.influences
            if not each.is_parameter
        ]

    def _wandering(self, count: int, noise: Noise) -> Floats:
        result = noise.normals(DRIFT, self.first_year, count, len(self.drift))
        result[0] *= self.wander[:, None]
        result[1:] *= self.wander[:, None] * np.sqrt(1 - self.persistence**2)
        for year in range(1, count):
            result[year] += self.persistence * result[year - 1]
        return result

    def _add_revision(self, steps: Floats, noise: Noise, now: int) -> None:
        """One year's surprise is ε and what is never observed. Later years change as is expected, given it."""
        covariances = self.covariances(now, len(steps))
        total = self.factor @ self.factor.T + np.diag(covariances[now])
        normals = noise.normals(PERIOD, self.first_year + now, 1, len(self.drift))[0]
        surprise = cholesky(total) @ normals
        steps[now] += surprise - self.factor @ normals
        steps[now + 1 :] += covariances[now + 1 :, :, None] * np.linalg.solve(total, surprise)
        for influence in self.influences:
            if not influence.is_parameter:
                influence.add_to(steps, noise, only=now)
