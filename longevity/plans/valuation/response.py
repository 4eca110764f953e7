"""What a path adds to a plan's central payments: its weights, applied to every curve a calendar year at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from longevity.mortality.projection.law import FEW_PATHS
from longevity.mortality.scenarios.block import DEFERRED, ROLES, Scenarios
from longevity.plans.valuation.central import CohortTable
from longevity.plans.valuation.weights import CURVES, Curves, Weights
from longevity.support.arrays import Floats, Ints
from longevity.support.values import SEXES
from longevity.support.work import together

_STEEPEST = 3.0  # a year's hazard is cut to this, so that a certain death does not swamp R
_GONE = 1e-5  # once a curve's central survival is below this, its payments stay as on the central projection
_AT_A_TIME = 4_000_000  # bytes of hazards that are asked for together
_SHORT_STEP = 100_000  # numbers. On fewer, a year's step is mostly Python's time, and not numpy's
_SPARSE = 40  # a matrix product is about this much quicker, for each entry, than taking couples one by one


class _Couples(NamedTuple):
    """One 1 January's Σ weight × (R − 1)(R′ − 1): pair by pair, or for all pairs if there is a matrix."""

    first: Ints  # curves
    second: Ints
    weights: Floats  # (pairs,) or (first, second)

    @classmethod
    def of(cls, first: Ints, second: Ints, weights: Floats) -> "_Couples":
        (rows, row), (columns, column) = (np.unique(each, return_inverse=True) for each in (first, second))
        if len(rows) * len(columns) > _SPARSE * len(weights):
            return cls(first, second, weights)
        matrix = np.zeros((len(rows), len(columns)))
        matrix[row, column] = weights
        return cls(rows, columns, matrix)

    def total(self, responses: Floats) -> Floats:
        first, second = responses.take(self.first, 0), responses.take(self.second, 0)
        if self.weights.ndim == 1:
            first *= second
            return np.asarray(self.weights @ first)
        return np.asarray(np.einsum("ij,ij->j", first, np.dot(self.weights, second)))


class _Year(NamedTuple):
    """One calendar year. The curves that are still needed come first."""

    cells: Ints  # each curve's place among the response's cells
    hazards: Floats  # (curves, 1): their central ones
    sums: slice  # the rows of the result that it moves
    weights: Floats  # (those rows, curves), on R − 1 at its end
    bends: Floats  # (curves,), on the year's change in R times that in log R
    couples: _Couples

    def in_single_precision(self) -> "_Year":
        arrays: tuple[Any, ...] = self.hazards, self.weights, self.bends, self.couples.weights
        hazards, weights, bends, joint = (each.astype(np.float32) for each in arrays)
        return _Year(self.cells, hazards, self.sums, weights, bends, self.couples._replace(weights=joint))


class _Part(NamedTuple):
    paths: int
    lives: dict[int, Scenarios]  # the rates of each sex and role


@dataclass(frozen=True, eq=False)
class Response:
    """It is linear in the weights: that of two plans together is the sum of theirs."""

    count_of_years: int
    factors: Floats  # (curves, 1)
    cells: Ints  # (4, cells): the time, role, sex and cohort's place of each hazard that is needed, in order
    years: tuple[_Year, ...]

    @classmethod
    def of(cls, weights: Weights, table: CohortTable) -> Self:
        first, second = np.divmod(np.array(list(weights.couples), dtype=np.int64), CURVES)
        joint = np.reshape(list(weights.couples.values()), (-1, weights.years + 1))
        numbers, horizons = _last_januarys(weights, np.append(first, second), np.vstack([joint, joint]))
        curves, times = Curves.numbered(numbers), np.arange(weights.years)[:, None]
        roles = np.where(times < curves.retired, ROLES.index(DEFERRED), curves.role)
        own = np.minimum(times, table.hazards.shape[-1] - 1), roles, curves.sex, curves.place
        factors = weights.factors.values[curves.factor]
        hazards = -_rated(np.expm1(-table.hazards[(*own[1:], own[0])]), factors)  # (years, curves)
        hazards[0] *= 1 - table.frame.elapsed
        totals = -_distorted(-np.cumsum(hazards, axis=0), table.distortion)
        horizons = np.minimum(horizons, 1 + (totals < -math.log(_GONE)).sum(axis=0))

        order = np.argsort(-horizons, kind="stable")
        places = dict(zip(numbers[order].tolist(), range(len(order)), strict=True))
        first, second = (np.argsort(order)[np.searchsorted(numbers, each)] for each in (first, second))
        hazards, totals, is_needed = hazards[:, order], totals[:, order], times < horizons[order]
        shape = weights.years, *table.hazards.shape[:3]
        cells, rows = np.unique(
            np.ravel_multi_index((times, *own[1:]), shape)[:, order][is_needed], return_inverse=True
        )
        current, bends = (
            np.zeros((len(order), weights.years, 2, 3)),
            np.zeros((weights.years + 1, len(order))),
        )
        for curve, each in weights.current.items():
            current[places[curve]] = each
        for curve, each in weights.bends.items():
            bends[:, places[curve]] = each
        earlier: dict[int, list[tuple[int, Floats]]] = {}
        for curve, january, each in weights.earlier_cells():
            earlier.setdefault(january, []).append((places[curve], each))

        years, start = [], 0
        for time, count in enumerate(is_needed.sum(axis=1)[: horizons.max(initial=0)].tolist()):
            january, matrix = time + 1, np.zeros((weights.years, 2, len(order)))
            for offset in range(3):
                if 0 <= (year := january + 1 - offset) < weights.years:
                    matrix[year] += current[:, year, :, offset].T
            for place, each in earlier.get(january, ()):
                matrix[..., place] += each
            by_sum = matrix.reshape(-1, len(order))[:, :count]
            moved = np.flatnonzero(by_sum.any(axis=1))
            sums = slice(moved[0], moved[-1] + 1) if moved.size else slice(0)
            exposed = totals[time, first] * totals[time, second]
            pairs = (joint[:, january] != 0) & (np.maximum(first, second) < count) & (exposed > 1e-20)
            years.append(
                _Year(
                    rows[start : start + count],
                    hazards[time, :count, None].copy(),
                    sums,
                    by_sum[sums].copy(),
                    bends[january, :count],
                    _Couples.of(first[pairs], second[pairs], joint[pairs, january] / exposed[pairs]),
                )
            )
            start += count
        return cls(
            weights.years, factors[order, None], np.array(np.unravel_index(cells, shape)), tuple(years)
        )

    @property
    def size(self) -> int:
        """The cells of all its curves."""
        return sum(len(year.cells) for year in self.years)

    def changes(self, scenarios: Scenarios) -> Floats:
        """(years, sums, paths). Single precision moves a value by under 1e-8 of it, too much only for a bump."""
        is_single = scenarios.paths > FEW_PATHS and not scenarios.adjustments and scenarios.distortion is None
        years = self._single_years if is_single else self.years
        places, parts = zip(*scenarios.parts(), strict=True)
        lives = [self._lives(part, is_single) for part in parts]
        step = self.size * scenarios.paths / max(len(self.years), 1)  # the numbers in a typical year
        groups = [lives] if step < _SHORT_STEP else [[each] for each in lives]
        tasks = [partial(self._of_parts, years, group, scenarios) for group in groups]
        sums = together(tasks, worthwhile=step > _SHORT_STEP * len(groups))
        if len(parts) == 1:
            return sums[0]
        return np.concatenate(sums, axis=2).take(np.argsort(np.concatenate(places)), 2)

    @cached_property
    def _single_years(self) -> tuple[_Year, ...]:
        return tuple(year.in_single_precision() for year in self.years)

    @cached_property
    def _kinds(self) -> Ints:
        """Each cell's sex and role, as one number."""
        kinds: Ints = self.cells[2] * len(ROLES) + self.cells[1]
        return kinds

    def _lives(self, scenarios: Scenarios, is_single: bool) -> _Part:
        """Its random numbers are drawn now, which is work for one thread."""
        lives = {}
        for kind in np.unique(self._kinds).tolist():
            rates = scenarios.of(SEXES[kind // len(ROLES)]).lives(ROLES[kind % len(ROLES)])
            lives[kind] = rates.in_single_precision() if is_single else rates
            lives[kind].prepare(int(self.cells[0, self._kinds == kind][-1]))
        return _Part(scenarios.paths, lives)

    def _of_parts(self, years: tuple[_Year, ...], parts: list[_Part], scenarios: Scenarios) -> Floats:
        kind = np.dtype(np.float64 if years is self.years else np.float32)
        paths, elapsed = sum(part.paths for part in parts), scenarios.elapsed
        factors = self.factors.astype(kind) if (self.factors != 1).any() else None
        result = np.zeros((2 * self.count_of_years, paths), kind)
        excess = np.zeros(
            (self.count_of_years + 1, paths), kind
        )  # by 1 January: what the linear terms overstate
        steps, logs, responses, before = np.zeros((4, len(self.factors), paths), kind)
        central = np.zeros((len(self.factors), 1))
        hazards = self._hazards(parts, kind, as_q=factors is not None)
        for january, (year, (rates, rows)) in enumerate(zip(years, hazards, strict=True), 1):
            count = len(rows)
            step = rates.take(rows, 0, steps[:count], "clip")
            if factors is not None:
                _rated(step, factors[:count])
            if january == 1:
                step *= 1 - elapsed
            step += year.hazards
            log = np.add(logs[:count], step, out=logs[:count])  # of R
            if (distortion := scenarios.distortion) is not None:
                central = central[:count] - year.hazards
                log = _distorted(central + log, distortion) - _distorted(central, distortion)
            response = np.expm1(log, out=responses[:count])
            result[year.sums] += np.dot(year.weights, response)
            step *= np.subtract(response, before[:count], out=before[:count])
            np.dot(year.bends, step, out=excess[january])
            if len(year.couples.first):
                excess[january] += year.couples.total(response)
            responses, before = before, responses
        # A 1 January lies between two anniversaries, and each takes its share.
        excess[-2] += (1 - elapsed) * excess[-1]
        result[::2] -= (1 - elapsed) * excess[:-1] + elapsed * excess[1:]
        return result.reshape(self.count_of_years, 2, paths)

    def _hazards(
        self, parts: list[_Part], precision: np.dtype[Any], as_q: bool
    ) -> Iterator[tuple[Floats, Ints]]:
        """For each year: minus the hazards, or minus q, of some cells (cells, paths); and each curve's row."""
        times, places, kinds = self.cells[0], self.cells[3], self._kinds
        edges = [0, *accumulate(part.paths for part in parts)]
        starts = np.searchsorted(times, np.arange(len(self.years) + 1))
        most, first = _AT_A_TIME // precision.itemsize // edges[-1], 0
        rows = np.empty(len(times), dtype=np.int64)
        while first < len(self.years):
            last = max(int(np.searchsorted(starts, starts[first] + most, "right")) - 1, first + 1)
            hazards, row = np.empty((starts[last] - starts[first], edges[-1]), precision), 0
            for kind, typical in parts[0].lives.items():
                own = starts[first] + np.flatnonzero(kinds[starts[first] : starts[last]] == kind)
                ages, block = (
                    np.maximum(places[own] - 1 + times[own], typical.min_age),
                    hazards[row:][: len(own)],
                )
                for part, paths in zip(parts, pairwise(edges), strict=True) if own.size else ():
                    np.negative(part.lives[kind].cells(ages, times[own]).T, out=block[:, slice(*paths)])
                rows[own], row = np.arange(row, row + len(own)), row + len(own)
            if as_q:
                np.expm1(hazards, out=hazards)
            elif hazards.min() < -_STEEPEST:
                hazards.clip(-_STEEPEST, np.inf, out=hazards)
            for year in self.years[first:last]:
                yield hazards, rows[year.cells]
            first = last


def _last_januarys(weights: Weights, guides: Ints, joint: Floats) -> tuple[Ints, Ints]:
    """Each curve that has a weight, and the last 1 January on which it has one."""
    current = np.reshape(list(weights.current.values()), (-1, weights.years, 2, 3))
    januarys = np.arange(weights.years)[:, None] + np.arange(-1, 2)
    bends = np.reshape(list(weights.bends.values()), (-1, weights.years + 1))
    earlier = np.array([(curve, january * each.any()) for curve, january, each in weights.earlier_cells()])
    earlier = earlier.astype(np.int64).reshape(-1, 2)
    curves = np.array([*weights.current, *weights.bends, *guides, *earlier[:, 0]], dtype=np.int64)
    lasts = (
        (current.any(axis=2) * januarys).max(axis=(1, 2), initial=0),
        ((np.vstack([bends, joint]) != 0) * np.arange(weights.years + 1)).max(axis=1, initial=0),
        earlier[:, 1],
    )
    numbers, places = np.unique(curves, return_inverse=True)
    horizons = np.zeros(len(numbers), dtype=np.int64)
    np.maximum.at(horizons, places, np.concatenate(lasts))
    return numbers, np.minimum(horizons, weights.years)


def _rated(minus_q: Floats, factors: Floats) -> Floats:
    """The log of a year's survival once q is multiplied by the factors, in place."""
    minus_q *= factors
    minus_q.clip(math.expm1(-_STEEPEST), np.inf, out=minus_q)  # quicker than maximum
    return np.log1p(minus_q, out=minus_q)


def _distorted(logs: Floats, distortion: Callable[[Floats], Floats] | None) -> Floats:
    return logs if distortion is None else np.log(np.maximum(distortion(np.exp(logs)), 1e-300))
