"""Individual deaths: what the members' own lifetimes add to the risk of their population's trend."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from longevity.contracts.annuity import Annuity
from longevity.mortality import links
from longevity.mortality.projection.noise import BLOCK, generator
from longevity.mortality.projection.periods import accumulate
from longevity.mortality.scenarios.block import DEFERRED, MEMBER, SPOUSE, Population, Scenarios
from longevity.plans.members import Members
from longevity.plans.valuation.central import CohortTable, Moments
from longevity.pricing.discounting import Discounting
from longevity.support.arrays import Floats, Ints, whole_years
from longevity.support.work import report

SMALL_PLAN = 300  # lives, counting spouses
WEIGHTY = 1 / 400  # a life with more than this share of the variance is always simulated by itself
_GRID, _FURTHEST = 512, 8  # entries in a table for each unit of total hazard, and how many units it spans

Diagonals = Callable[[Population, int, float], Floats]


def is_small(members: Members, random_rates: bool) -> bool:
    """Whether exact deaths take no more than a few seconds. Random rates make each row far dearer."""
    lives = members.headcount + int(members.lives[members.has_spouse].sum())
    return lives <= SMALL_PLAN and (not random_rates or lives + 15 * len(members) <= 2 * SMALL_PLAN)


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """Lives simulated one by one. Each dies when its total hazard reaches an exponential draw."""

    pensions: tuple[tuple[Annuity, ...], ...]  # the tranches of each
    lives: tuple[int, ...]  # how many lives have such a pension

    @classmethod
    def of(cls, members: Members) -> Self:
        tranches: dict[int, list[int]] = {}
        for row in np.lexsort((members.lives, members.amount, members.sex, members.age)).tolist():
            tranches.setdefault(int(members.life[row]) if members.has_tranches else row, []).append(row)
        return cls(
            tuple(tuple(map(members.annuity, rows)) for rows in tranches.values()),
            tuple(int(members.lives[rows[0]]) for rows in tranches.values()),
        )

    def present_values(
        self, scenarios: Scenarios, law: Scenarios, discounting: Discounting, table: CohortTable | None = None
    ) -> Floats:
        """What is paid in each of the scenarios, if lives die as in `law`: the same paths, or one for all.

        A `table` has the hazards of that one path at hand.
        """
        cohorts = lru_cache(maxsize=12)(partial(_total_hazards, law, table))

        def paid(place: int) -> Floats:
            tranches, total, noise = self.pensions[place], np.zeros(scenarios.paths), scenarios.noise
            source = generator(noise.seed, "deaths", noise.block, place)
            values = [_valuer(annuity, law, discounting, cohorts) for annuity in tranches]
            count = 1 + any(annuity.has_spouse for annuity in tranches)
            for _ in range(self.lives[place]):
                report("Simulating deaths", place / len(self.lives))
                draws = source.standard_exponential((count, BLOCK))[:, : scenarios.paths]
                for annuity, value in zip(tranches, values, strict=True):
                    total += annuity.notional * value(draws)
            return total

        shared, total = (law.token, law.adjustments, law.frame, discounting), np.zeros(scenarios.paths)
        for place, own in enumerate(zip(self.pensions, self.lives, strict=True)):
            total += scenarios.kept((shared, place, own), partial(paid, place))
        return total


def _total_hazards(
    law: Scenarios, table: CohortTable | None, years: int, population: Population, age: int, factor: float
) -> Floats:
    """A cohort's to each 1 January for `years`, and then to a death that no payment depends on: (times, paths)."""
    totals = np.empty((years + 2, law.paths))
    hazards = table.along(population, age, years) if table else law.on(population).cohort_hazard(age, years).T
    totals[0], totals[-1] = 0, links.CERTAIN
    totals[1:-1] = hazards if factor == 1 else links.scaled_q(hazards, factor)
    return accumulate(totals)


class _Life:
    """One life's total hazard on one kind of life's rates, from 1 January of the valuation year."""

    def __init__(self, diagonals: Diagonals, rates: Scenarios, age: float, factor: float) -> None:
        self._elapsed = rates.elapsed
        younger, self._fraction = divmod(age - rates.elapsed, 1)
        self._before = diagonals(rates.population, int(younger), factor)
        self._after = (
            diagonals(rates.population, int(younger) + 1, factor) if self._fraction else self._before
        )

    def total(self, time: float) -> Floats:
        """To a time after the valuation date, in each path."""
        year, part = divmod(time + self._elapsed, 1)
        years, early = np.array([int(year)]), min(part, 1 - self._fraction)
        before, after = self._in_year(years)
        return self._to_year(years) + early * before + (part - early) * after

    def death(self, totals: Floats) -> Floats:
        """The time at which it reaches these totals, one a path. The year is found by bisection."""
        last, fraction = len(self._after) - 2, self._fraction
        if self._before.shape[1] == 1:  # the total is straight between each 1 January and birthday
            years = np.arange(last + 1)
            starts, early = self._to_year(years), self._in_year(years)[0]
            knots = np.column_stack([starts, starts + (1 - fraction) * early]).ravel()
            times = (years[:, None] + [0, 1 - fraction]).ravel() - self._elapsed
            return _interpolated(totals, knots, times)
        year = np.zeros(len(totals), dtype=np.int64)
        for bit in reversed(range(last.bit_length())):
            trial = np.minimum(year + (1 << bit), last)
            year = np.where(self._to_year(trial) <= totals, trial, year)
        rest, (early, late) = totals - self._to_year(year), self._in_year(year)
        to_birthday = (1 - fraction) * early
        within: Floats = np.where(
            rest <= to_birthday, rest / early, 1 - fraction + (rest - to_birthday) / late
        )
        return within + year - self._elapsed

    def _to_year(self, years: Ints) -> Floats:
        before = _at(self._before, years)
        return (
            (1 - self._fraction) * before + self._fraction * _at(self._after, years)
            if self._fraction
            else before
        )

    def _in_year(self, years: Ints) -> list[Floats]:
        """The hazards before and after the birthday."""
        return [
            np.maximum(_at(each, years + 1) - _at(each, years), 1e-100)
            for each in (self._before, self._after)
        ]


def _interpolated(totals: Floats, knots: Floats, times: Floats) -> Floats:
    """As `np.interp`, and several times quicker: a table gives the segment of all but those near a knot."""
    starts = np.bincount(np.minimum(knots[1:-1] * _GRID + 1, _GRID * _FURTHEST).astype(np.int64)).cumsum()
    segments = starts[:-1].take((totals * _GRID).clip(0, len(starts)).astype(np.int64), mode="clip")
    later = np.flatnonzero(totals >= knots[1:].take(segments))
    segments[later] = np.searchsorted(knots[1:-1], totals[later], "right")
    slopes = np.diff(times) / np.maximum(np.diff(knots), 1e-100)
    result: Floats = times.take(segments) + slopes.take(segments) * (totals - knots.take(segments))
    return result


def _at(totals: Floats, years: Ints) -> Floats:
    """Each path's own year's."""
    paths = totals.shape[1]
    own: Floats = totals.take(years * paths + np.arange(paths) if paths > 1 else years)
    return own


def _deaths(
    annuity: Annuity, law: Scenarios, diagonals: Diagonals, draws: Floats
) -> tuple[Floats, Floats | None]:
    """The times at which the member and any spouse die, from an exponential draw for each."""
    own, terms = law.of(annuity.sex), (annuity.age, annuity.mortality_factor)
    member = _Life(diagonals, own.lives(MEMBER), *terms)
    if annuity.deferral and own.lives(DEFERRED).population != own.lives(MEMBER).population:
        deferred = _Life(diagonals, own.lives(DEFERRED), *terms)
        left = draws[0] + deferred.total(0) - deferred.total(annuity.deferral)
        later = member.death(np.maximum(left, 0) + member.total(annuity.deferral))
        death = np.where(left > 0, later, 0)  # when a member dies before retiring does not matter
    else:
        death = member.death(draws[0] + member.total(0))
    if not annuity.has_spouse or annuity.spouse_age is None:
        return death, None
    rates = law.of(annuity.spouse_sex).lives(SPOUSE)
    spouse = _Life(diagonals, rates, annuity.spouse_age, annuity.spouse_mortality_factor)
    return death, spouse.death(draws[1] + spouse.total(0))


def _valuer(
    annuity: Annuity, law: Scenarios, discounting: Discounting, cohorts: Callable[..., Floats]
) -> Callable[[Floats], Floats]:
    """A pension of 1's present value in each path, from the draws that settle the two deaths."""
    times, amounts, guaranteed, lump_sums = annuity.schedule(law.frame)
    diagonals = partial(cohorts, max(int(whole_years(times[-1] + law.elapsed)), 1))
    ratios = discounting.ratios(law, times)
    discounts = discounting.curve.discount(times) * (np.ones((1, 1)) if ratios is None else ratios)
    totals = np.zeros((len(discounts), len(times) + 1))
    np.cumsum(discounts * amounts, axis=1, out=totals[:, 1:])
    rows, sure = np.arange(len(totals)) * totals.shape[1], int(guaranteed.sum())

    def made(death: Floats) -> Ints:
        count: Floats = np.clip(np.ceil((death - times[0]) * annuity.frequency), 0, len(times))
        return count.astype(np.int64)

    def value(draws: Floats) -> Floats:
        death, spouse_death = _deaths(annuity, law, diagonals, draws)
        count = np.maximum(made(death), sure * (death > annuity.deferral))
        result: Floats = totals.take(rows + count)
        if spouse_death is not None:
            result += annuity.reversion * (totals.take(rows + np.maximum(count, made(spouse_death))) - result)
        for date in np.flatnonzero(lump_sums):
            result += lump_sums[date] * discounts[:, date] * (death > times[date])
        return result

    return value


class Approximation(NamedTuple):
    """Deaths as on the central projection: the weighty lives one by one, and the rest as a normal.

    Where people live longer there is more at stake on each life, so the deviations grow with the scenario's
    value. Without that, the two risks would seem to add up to a thinner tail than they do.
    """

    weighty: Lifetimes
    weighty_mean: float
    rest_variance: float  # the sum of the variances of those lives' values
    value: float  # of the whole plan, on the central projection
    elasticity: float  # of the deviations' size, to the plan's value
    table: CohortTable | None = None  # the central hazards, if they are at hand

    @classmethod
    def of(
        cls, members: Members, means: Floats, variances: Floats, elasticity: float, table: CohortTable
    ) -> Self:
        """`means` are of each row's pension, and `variances` of each life's."""
        lives = members.lives[members.first_rows]
        chosen = variances > WEIGHTY * (variances @ lives)
        rows = np.flatnonzero(chosen[members.life] if members.has_tranches else chosen)
        values = members.lives * means
        rest = float(variances[~chosen] @ lives[~chosen])
        weighty = Lifetimes.of(members.take(rows)) if rows.size else Lifetimes((), ())
        return cls(weighty, float(values[rows].sum()), rest, float(values.sum()), elasticity, table)

    def deviations(
        self, scenarios: Scenarios, values: Floats, central: Scenarios, discounting: Discounting
    ) -> Floats:
        """From the scenarios' expected `values`, one a path."""
        noise = scenarios.noise
        normals = generator(noise.seed, "many deaths", noise.block).standard_normal(scenarios.paths)
        weighty = self.weighty.present_values(scenarios, central, discounting, self.table) - self.weighty_mean
        size = np.maximum(values / self.value, 0) ** self.elasticity if self.value else 1
        result: Floats = size * (weighty + np.sqrt(self.rest_variance) * normals)
        return result


class FirstYear(NamedTuple):
    """The first year's deaths, each releasing its strain. The many small ones are a shifted gamma."""

    lives: Ints
    q: Floats
    strains: Floats
    rest_variance: float
    rest_third_moment: float  # of what their deaths release

    @classmethod
    def of(cls, members: Members, moments: Moments) -> Self:
        lives = np.repeat(members.lives[members.first_rows], 2)
        at_stake = members.amount[:, None] * moments.strain
        strains = np.column_stack([members.by_life(each) for each in at_stake.T]).ravel()
        q = moments.first_q
        if members.has_tranches:  # only some of them may have a spouse
            q = np.zeros((len(lives) // 2, 2))
            np.maximum.at(q, members.life, moments.first_q)
        q = q.ravel()
        variances = lives * q * (1 - q) * strains**2
        chosen = np.flatnonzero(variances > WEIGHTY * variances.sum())
        chosen = chosen[np.lexsort((lives[chosen], q[chosen], strains[chosen]))]
        variances[chosen] = 0
        third = variances @ (strains * (1 - 2 * q))
        return cls(lives[chosen], q[chosen], strains[chosen], float(variances.sum()), float(third))

    def deviations(self, scenarios: Scenarios) -> Floats:
        """What the year's deaths add to the liability, one a path."""
        noise, paths = scenarios.noise, scenarios.paths
        source = generator(noise.seed, "first deaths", noise.block)
        result = np.zeros(paths)
        for lives, q, strain in zip(self.lives, self.q, self.strains, strict=True):
            result += strain * (lives * q - source.binomial(lives, q, BLOCK)[:paths])
        if self.rest_variance:
            scale = max(self.rest_third_moment / self.rest_variance / 2, 1e-4 * self.rest_variance**0.5)
            shape = self.rest_variance / scale**2
            result += scale * (shape - source.standard_gamma(shape, paths))
        return result
