"""A plan made ready for scenarios: its liability as a contract, and its individual deaths."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import ClassVar, Self

import numpy as np
from pydantic import PrivateAttr

from longevity.contracts.annuity import Annuity
from longevity.contracts.cashflows import Cashflows
from longevity.contracts.contract import Contract
from longevity.mortality.links import CERTAIN
from longevity.mortality.scenarios.block import DEFERRED, MEMBER, SPOUSE, Frame, Scenarios
from longevity.mortality.scenarios.simulation import Simulation
from longevity.plans.members import Members
from longevity.plans.valuation import merging
from longevity.plans.valuation.central import CohortTable, Moments, payment_counts, payments
from longevity.plans.valuation.deaths import Approximation, FirstYear
from longevity.plans.valuation.gradient import Gradient
from longevity.plans.valuation.pooled import Pooled
from longevity.plans.valuation.tranches import Profiles
from longevity.rates.curves import Curve
from longevity.support.arrays import Floats, Ints
from longevity.support.values import SEXES

EXACT_CELLS = 3_000  # the most work in one scenario for which every kind of member is valued by itself
_FEWEST_PATHS = 100
_SAMPLE = 200


@dataclass(frozen=True)
class PlanSummary:
    name: str
    fingerprint: str
    rows: int
    lives: int
    amount: float  # all the yearly pensions
    youngest: float
    oldest: float
    mean_age: float  # weighted by amount
    sexes: tuple[str, ...]
    valuation: str  # exact or pooled


@dataclass(frozen=True, eq=False)
class Annuities:
    """Each kind of member, valued as `price` would."""

    annuities: tuple[Annuity, ...]
    frame: Frame
    cells: int

    @cached_property
    def times(self) -> Floats:
        return np.unique(np.concatenate([each.schedule(self.frame).times for each in self.annuities]))

    def cashflows(self, scenarios: Scenarios) -> Cashflows:
        return Cashflows(self.times, scenarios.kept(self, partial(self._amounts, scenarios)))

    def _amounts(self, scenarios: Scenarios) -> Floats:
        amounts = np.zeros((len(self.times), scenarios.paths))
        for annuity in self.annuities:
            times, paid = annuity.payments(scenarios)
            for date, column in zip(np.searchsorted(self.times, times), paid.T, strict=True):
                amounts[date] += annuity.notional * column
        return amounts.T


class Liability(Contract):
    """All that a plan expects to pay in each scenario. As a contract, any principle can price it."""

    name: ClassVar[str] = "liability"

    _book: Annuities | Pooled = PrivateAttr()
    _unit: float = PrivateAttr(1.0)

    @classmethod
    def of(cls, book: Annuities | Pooled, youngest: float) -> Self:
        liability = cls(age=youngest)
        liability._book = book
        return liability

    @property
    def is_pooled(self) -> bool:
        return isinstance(self._book, Pooled)

    def per(self, amount: float) -> Self:
        """The same payments, in units of `amount`."""
        liability = self.of(self._book, self.age)
        liability._unit = amount
        return liability

    def sample(self, simulation: Simulation, cells: int) -> Simulation:
        """As many of the first paths as so much work buys. A mean response to a change needs few."""
        return simulation.first_paths(max(cells // max(self._book.cells, 1) // 2 * 2, _FEWEST_PATHS))

    def gradient(self, simulation: Simulation, curve: Curve) -> Gradient | None:
        """Of the best estimate. None if any member is valued by themselves, and so must be bumped."""
        if not isinstance(self._book, Pooled) or self._book.apart:
            return None
        blocks = simulation.map(partial(self._book.gradients, curve), "Bumping mortality")
        total = Gradient(*map(np.concatenate, zip(*chain.from_iterable(blocks), strict=True)))
        scale = simulation.size * self._unit
        return total._replace(by_q=total.by_q / scale, by_share=total.by_share / scale)

    def cashflows(self, scenarios: Scenarios) -> Cashflows:
        amounts = self._book.cashflows(scenarios).amounts
        return Cashflows(self._book.times, amounts if self._unit == 1 else amounts / self._unit)


@dataclass(frozen=True, eq=False)
class Undiscounted:
    """All of a plan's valuation that depends on no interest rate."""

    members: Members
    liability: Liability
    table: CohortTable
    kinds: Members  # for the risk of individual deaths
    codes: Ints  # each row's kind

    @classmethod
    def of(cls, members: Members, simulation: Simulation) -> Self:
        groups, codes = members.grouped()
        table, youngest = CohortTable.of(simulation.central().block(0), groups), youngest_age(groups)
        book: Annuities | Pooled
        cells = _cells(groups, simulation.max_age)
        if len(groups) > 1 and cells > EXACT_CELLS:
            book = Pooled.of(groups, table, simulation.central())
        else:
            book = Annuities(tuple(map(groups.annuity, range(len(groups)))), simulation.frame, cells)
        if len(groups) > merging.MOST_KINDS:
            largest = np.zeros(len(groups))
            np.maximum.at(largest, codes, members.amount)
            groups, classes = merging.for_deaths(groups, largest)
            codes = classes[codes]
        return cls(members, Liability.of(book, youngest), table, groups, codes)


@dataclass(frozen=True, eq=False)
class Portfolio:
    members: Members  # those who are owed something, with their sexes stated
    liability: Liability
    approximation: Approximation
    first_year: FirstYear

    @classmethod
    def of(cls, plan: Undiscounted, curve: Curve) -> Self:
        members, groups, codes, table = plan.members, plan.kinds, plan.codes, plan.table
        moments, profiles = (
            Moments.empty(len(groups)),
            Profiles(len(groups)) if members.has_tranches else None,
        )
        in_halves = plan.liability.is_pooled or None  # which moves a variance by well under 0.1%
        for paid in payments(groups, table, in_halves):
            moments.add(discounted := paid.discounted(curve))
            if profiles:
                profiles.add(discounted)
        by_row = Moments(*(each[codes] for each in moments))
        variances = members.amount**2 * by_row.variance
        by_kind = np.bincount(codes, variances * members.lives).astype(float)
        elasticity = _elasticity(groups, by_kind, moments, table, curve, in_halves)
        if profiles:
            variances = profiles.variances(members, codes, np.sqrt(variances))
        deaths = Approximation.of(members, members.amount * by_row.mean, variances, elasticity, table)
        return cls(members, plan.liability, deaths, FirstYear.of(members, by_row))

    def summary(self, read: Members) -> PlanSummary:
        """`read` has every row, those owed nothing too."""
        members = self.members
        amounts = members.amount * members.lives
        return PlanSummary(
            name=read.name,
            fingerprint=read.fingerprint,
            rows=len(read),
            lives=read.headcount,
            amount=float(amounts.sum()),
            youngest=float(members.age.min()),
            oldest=float(members.age.max()),
            mean_age=float(amounts @ members.age / amounts.sum()),
            sexes=tuple(SEXES[each] for each in np.unique(members.sex)),
            valuation="pooled" if self.liability.is_pooled else "exact",
        )


def _elasticity(
    groups: Members,
    variances: Floats,
    moments: Moments,
    table: CohortTable,
    curve: Curve,
    in_halves: bool | None,
) -> float:
    """How fast the standard deviation of individual deaths grows with the value, as improvement quickens."""
    sample = np.arange(0, len(groups), len(groups) // _SAMPLE + 1)
    faster = table.hazards * 0.998 ** np.arange(table.hazards.shape[-1])
    after = Moments.empty(len(sample))
    table = replace(table, hazards=np.where(table.hazards < CERTAIN, faster, CERTAIN))
    for paid in payments(groups.take(sample), table, in_halves):
        after.add(paid.discounted(curve))
    weights = variances[sample] / np.maximum(moments.variance[sample], 1e-12)
    values = groups.amount[sample] @ after.mean, groups.amount[sample] @ moments.mean[sample]
    risks = weights @ after.variance, weights @ moments.variance[sample]
    if min(risks) <= 0 or values[0] <= (1 + 1e-9) * values[1]:
        return 0.0
    return float(np.clip(np.log(risks[0] / risks[1]) / 2 / np.log(values[0] / values[1]), -3, 3))


def lives_of(members: Members) -> tuple[tuple[str, str], ...]:
    """Each sex and role that is among them, in the order of `sexes_of`."""
    sexes = {
        MEMBER: members.sex,
        DEFERRED: members.sex[members.deferral > 0],
        SPOUSE: members.spouse_sex[members.has_spouse],
    }
    return tuple((SEXES[code], role) for role, codes in sexes.items() for code in np.unique(codes))


def sexes_of(members: Members) -> tuple[str, ...]:
    """The members' and then the spouses', as for an annuity, so that both get the same random numbers."""
    codes = (*np.unique(members.sex), *np.unique(members.spouse_sex[members.has_spouse]))
    return tuple(dict.fromkeys(SEXES[code] for code in codes))


def median_age(members: Members) -> float:
    """By amount. Unlike the mean, it is some member's age."""
    weights = members.amount * members.lives
    return float(np.quantile(members.age, 0.5, weights=weights, method="inverted_cdf"))


def youngest_age(members: Members) -> float:
    return float(np.fmin(members.age, members.spouse_age).min())


def _cells(groups: Members, max_age: int) -> int:
    """A life that is not a whole age on the population's rates, paid on anniversaries, costs more."""
    plain = (groups.age % 1 == 0) & (groups.deferral % 1 == 0) & (groups.frequency == 1)
    plain &= (groups.mortality_factor == 1) & ~groups.advance
    counts = payment_counts(groups, max_age)
    return int((np.where(plain, counts, counts + 100) * (1 + groups.has_spouse)).sum())
