"""Each curve's R, its survival on a path over that on the central projection, a calendar year at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from longevity.mortality.scenarios.block import ROLES, Paths, Scenarios
from longevity.support.arrays import Floats, Ints
from longevity.support.cache import cached
from longevity.support.values import SEXES

STEEPEST = 3.0  # a year's hazard is cut to this, so that a certain death does not swamp R
_CENTRING_PATHS = 600
_AT_A_TIME = 4_000_000  # bytes of hazards that are asked for together

Lives = dict[int, Scenarios]
"""On some paths, the rates of each sex and role."""


class Moved(NamedTuple):
    """One year's figures, each (curves, paths). They are overwritten by the next year's."""

    step: Floats  # the change in log R
    response: Floats  # R − 1 at its end
    rise: Floats  # the change in R


@dataclass(frozen=True, eq=False)
class Ratios:
    """The curves that are needed longest come first."""

    factors: Floats  # (curves, 1)
    cells: Ints  # (4, cells): the time, role, sex and cohort's place of each hazard that is needed, in order
    rows: tuple[Ints, ...]  # by year, the cell of each curve that is still needed
    hazards: tuple[Floats, ...]  # by year, their central ones: (curves, 1)
    means: tuple[Floats, ...] = ()  # by year, the log of what R is divided by, if it is

    @property
    def size(self) -> int:
        """The cells of all its curves."""
        return sum(map(len, self.rows))

    def on(self, scenarios: Scenarios) -> "Ratios":
        """Where an annuity's mean payments are made its tables' own, each curve's mean R is made 1."""
        return self if scenarios.centre is None else _centred(self, scenarios.centre)

    def lives(self, scenarios: Scenarios, precision: np.dtype[Any]) -> Lives:
        """Their random numbers are drawn now, which is work for one thread."""
        lives = {}
        for kind in np.unique(self._kinds).tolist():
            rates = scenarios.of(SEXES[kind // len(ROLES)]).lives(ROLES[kind % len(ROLES)])
            lives[kind] = rates.in_single_precision() if precision == np.float32 else rates
            lives[kind].prepare(int(self.cells[0, self._kinds == kind][-1]))
        return lives

    def ages(self, lives: Lives) -> Ints:
        """Of the cells. Below the youngest age of some rates, they are that age's."""
        ages: Ints = self.cells[3] - 1 + self.cells[0]
        for kind, rates in lives.items():
            np.maximum(ages, rates.min_age, out=ages, where=self._kinds == kind)
        return ages

    def by_year(self, parts: Sequence[Lives], precision: np.dtype[Any]) -> Iterator[Moved]:
        """On the paths of the parts, side by side."""
        typical = [next(iter(part.values())) for part in parts]
        edges, distortion = [0, *accumulate(each.paths for each in typical)], typical[0].distortion
        factors = self.factors.astype(precision) if (self.factors != 1).any() else None
        steps, logs, responses, before = np.zeros((4, len(self.factors), edges[-1]), precision)
        central = np.zeros((len(self.factors), 1))
        for time, (rates, rows) in enumerate(self._rates(parts, edges, precision, factors is not None)):
            count = len(rows)
            step = rates.take(rows, 0, steps[:count], "clip")
            if factors is not None:
                rated(step, factors[:count])
            if not time:
                step *= 1 - typical[0].elapsed
            step += self.hazards[time].astype(precision, copy=False)
            log = np.add(logs[:count], step, out=logs[:count])
            if distortion is not None:
                central = central[:count] - self.hazards[time]
                log = distorted(central + log, distortion) - distorted(central, distortion)
            if self.means:
                log = np.subtract(log, self.means[time].astype(precision), out=responses[:count])
            response = np.expm1(log, out=responses[:count])
            yield Moved(step, response, np.subtract(response, before[:count], out=before[:count]))
            responses, before = before, responses

    @cached_property
    def _kinds(self) -> Ints:
        """Each cell's sex and role, as one number."""
        kinds: Ints = self.cells[2] * len(ROLES) + self.cells[1]
        return kinds

    def _rates(
        self, parts: Sequence[Lives], edges: list[int], precision: np.dtype[Any], as_q: bool
    ) -> Iterator[tuple[Floats, Ints]]:
        """For each year: minus the hazards, or minus q, of some cells (cells, paths); and each curve's row."""
        times, ages, rows = self.cells[0], self.ages(parts[0]), np.empty_like(self._kinds)
        starts = np.searchsorted(times, np.arange(len(self.rows) + 1))
        most, first = _AT_A_TIME // precision.itemsize // edges[-1], 0
        while first < len(self.rows):
            last = max(int(np.searchsorted(starts, starts[first] + most, "right")) - 1, first + 1)
            kinds, row = self._kinds[starts[first] : starts[last]], 0
            rates = np.empty((len(kinds), edges[-1]), precision)
            for kind in np.unique(kinds).tolist():
                own = starts[first] + np.flatnonzero(kinds == kind)
                for lives, (start, stop) in zip(parts, pairwise(edges), strict=True):
                    hazards = lives[kind].cells(ages[own], times[own]).T
                    np.negative(hazards, out=rates[row : row + len(own), start:stop])
                rows[own], row = np.arange(row, row + len(own)), row + len(own)
            if as_q:
                np.expm1(rates, out=rates)
            elif rates.min() < -STEEPEST:
                rates.clip(-STEEPEST, np.inf, out=rates)
            for cells in self.rows[first:last]:
                yield rates, rows[cells]
            first = last


@cached(32)
def _centred(ratios: Ratios, centre: Paths) -> Ratios:
    """A few paths will do, since the plan's payments are centred again as a whole."""
    precision = np.dtype(np.float32)
    moves = ratios.by_year([ratios.lives(centre.first_paths(_CENTRING_PATHS).block(0), precision)], precision)
    means = (1 + each.response.mean(axis=1, keepdims=True, dtype=float) for each in moves)
    return replace(ratios, means=tuple(np.log(np.maximum(each, 1e-3)) for each in means))


def rated(minus_q: Floats, factors: Floats) -> Floats:
    """The log of a year's survival once q is multiplied by the factors, in place."""
    minus_q *= factors
    minus_q.clip(math.expm1(-STEEPEST), np.inf, out=minus_q)  # quicker than maximum
    return np.log1p(minus_q, out=minus_q)


def distorted(logs: Floats, distortion: Callable[[Floats], Floats] | None) -> Floats:
    return logs if distortion is None else np.log(np.maximum(distortion(np.exp(logs)), 1e-300))
