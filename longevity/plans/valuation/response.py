"""What a path adds to a plan's central payments: its weights, applied to every curve a calendar year at a time."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from longevity.mortality.projection.law import FEW_PATHS
from longevity.mortality.scenarios.block import DEFERRED, ROLES, Scenarios
from longevity.plans.valuation.central import CohortTable
from longevity.plans.valuation.ratios import Lives, Ratios, distorted, rated
from longevity.plans.valuation.weights import CURVES, Curves, Weights
from longevity.support.arrays import Floats, Ints
from longevity.support.work import together

# Once a curve's central total hazard passes this, its payments stay as on the central projection. The limit rises
# each year, since the further ahead, the further some paths lie above the central one.
_GONE, _GONE_EACH_YEAR = 8.5, 0.1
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

    def slopes(self, responses: Floats) -> Floats:
        """The total's derivative in each curve's R: (curves, paths)."""
        slopes = np.zeros_like(responses)
        for own, other, weights in (self, (self.second, self.first, self.weights.T)):
            others = responses[other]
            np.add.at(slopes, own, weights[:, None] * others if weights.ndim == 1 else weights @ others)
        return slopes


class _Year(NamedTuple):
    """One calendar year's weights, on the curves that are still needed."""

    sums: slice  # the rows of the result that it moves
    weights: Floats  # (those rows, curves), on R − 1 at its end
    bends: Floats  # (curves,), on the year's change in R times that in log R
    couples: _Couples

    def in_single_precision(self) -> "_Year":
        arrays: tuple[Any, ...] = self.weights, self.bends, self.couples.weights
        weights, bends, joint = (each.astype(np.float32) for each in arrays)
        return _Year(self.sums, weights, bends, self.couples._replace(weights=joint))


@dataclass(frozen=True, eq=False)
class Response:
    """It is linear in the weights: that of two plans together is the sum of theirs."""

    count_of_years: int
    ratios: Ratios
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
        hazards = -rated(np.expm1(-table.hazards[(*own[1:], own[0])]), factors)  # (years, curves)
        hazards[0] *= 1 - table.frame.elapsed
        totals = -distorted(-np.cumsum(hazards, axis=0), table.distortion)
        horizons = np.minimum(horizons, 1 + (totals < _GONE + _GONE_EACH_YEAR * times).sum(axis=0))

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

        years, counts = [], is_needed.sum(axis=1)[: horizons.max(initial=0)].tolist()
        for time, count in enumerate(counts):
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
            couples = _Couples.of(first[pairs], second[pairs], joint[pairs, january] / exposed[pairs])
            years.append(_Year(sums, by_sum[sums].copy(), bends[january, :count], couples))
        ratios = Ratios(
            factors[order, None],
            np.array(np.unravel_index(cells, shape)),
            tuple(np.split(rows, np.cumsum(counts, dtype=np.int64))[:-1]),
            tuple(hazards[time, :count, None].copy() for time, count in enumerate(counts)),
        )
        return cls(weights.years, ratios, tuple(years))

    def changes(self, scenarios: Scenarios) -> Floats:
        """(years, sums, paths). Single precision moves a value by under 1e-8 of it, too much only for a bump."""
        if not self.years:
            return np.zeros((self.count_of_years, 2, scenarios.paths))
        is_single = scenarios.paths > FEW_PATHS and not scenarios.adjustments and scenarios.distortion is None
        precision = np.dtype(np.float32 if is_single else np.float64)
        places, parts = zip(*scenarios.parts(), strict=True)
        ratios = self.ratios.on(scenarios)
        lives = [ratios.lives(part, precision) for part in parts]
        step = ratios.size * scenarios.paths / len(self.years)  # the numbers in a typical year
        groups = [lives] if step < _SHORT_STEP else [[each] for each in lives]
        tasks = [partial(self._sums, ratios, group, precision, scenarios.elapsed) for group in groups]
        sums = together(tasks, worthwhile=step > _SHORT_STEP * len(groups))
        if len(parts) == 1:
            return sums[0]
        return np.concatenate(sums, axis=2).take(np.argsort(np.concatenate(places)), 2)

    def shares_of_excess(self, elapsed: float) -> Floats:
        """Each 1 January lies between two anniversaries, which share its terms of the second order."""
        count = self.count_of_years
        shares: Floats = elapsed * np.eye(count) + (1 - elapsed) * np.eye(count, k=-1)
        shares[-1, -1] = 1
        return shares[:, : len(self.years)]

    @cached_property
    def _single_years(self) -> tuple[_Year, ...]:
        return tuple(year.in_single_precision() for year in self.years)

    def _sums(self, ratios: Ratios, parts: list[Lives], precision: np.dtype[Any], elapsed: float) -> Floats:
        years = self._single_years if precision == np.float32 else self.years
        paths = sum(next(iter(part.values())).paths for part in parts)
        result = np.zeros((2 * self.count_of_years, paths), precision)
        excess = np.empty((len(years), paths), precision)  # what the linear terms overstate
        moves = ratios.by_year(parts, precision)
        for year, own, (step, response, rise) in zip(years, excess, moves, strict=True):
            result[year.sums] += np.dot(year.weights, response)
            np.dot(year.bends, np.multiply(step, rise, out=step), out=own)
            if len(year.couples.first):
                own += year.couples.total(response)
        result[::2] -= self.shares_of_excess(elapsed).astype(precision) @ excess
        return result.reshape(self.count_of_years, 2, paths)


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
