"""A plan with too many kinds of member to value each in every scenario. The work on a path does not grow with them."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from longevity.book.centring import centred
from longevity.contracts.annuity import Annuity
from longevity.contracts.cashflows import Cashflows
from longevity.mortality.scenarios.block import Scenarios
from longevity.plans.members import Members
from longevity.plans.valuation import merging
from longevity.plans.valuation.central import CohortTable, has_many_payments, payments
from longevity.plans.valuation.dates import Dates, year_ending
from longevity.plans.valuation.gradient import Gradient, gradient
from longevity.plans.valuation.one_year import by_regression
from longevity.plans.valuation.response import Response
from longevity.plans.valuation.steep import steep_payments
from longevity.plans.valuation.weights import Factors, Weights
from longevity.rates.curves import Curve
from longevity.support.arrays import Floats
from longevity.support.cache import Cache, cached

_MOST_EDITS = 24  # kinds of member in which a plan may differ from an earlier one, and build on its work
_LARGEST_EDIT = 0.5  # of the pensions. More would magnify the earlier plan's rounding
_REMEMBERED = 3  # plans on each basis


class _Part(NamedTuple):
    members: Members
    own: bool  # if not, only their reversions count
    in_halves: bool  # each year's payments are taken on two dates
    is_central: bool  # it counts in the central payments
    responds: bool  # and in how a path moves them

    @classmethod
    def of(cls, members: Members, max_age: int, own: bool = True) -> "_Part":
        return cls(members, own, has_many_payments(members, max_age), True, True)


class _Weighed(NamedTuple):
    """Some members' central payments, and how those respond to a path."""

    parts: tuple[_Part, ...]
    table: CohortTable
    factors: Factors
    central: Floats  # (years, sums)
    response: Response

    @classmethod
    def of(cls, parts: tuple[_Part, ...], table: CohortTable, factors: Factors, years: int) -> "_Weighed":
        weights = Weights(table.frame, years, factors)
        for part in parts:
            for paid in payments(part.members, table, part.in_halves):
                if part.is_central:
                    weights.add_central(paid, part.own)
                if part.responds:
                    weights.add_response(paid, part.own)
        return cls(parts, table, factors, weights.central, Response.of(weights, table))

    def edits(self, parts: tuple[_Part, ...], table: CohortTable, factors: Factors) -> "_Weighed | None":
        """What must be added to it to make these parts; None unless that is little."""
        is_laid_out_alike = [part[1:] for part in parts] == [part[1:] for part in self.parts]
        if not (is_laid_out_alike and factors.like(self.factors)):
            return None
        edits = []
        for new, old in zip(parts, self.parts, strict=True):
            if abs(len(new.members) - len(old.members)) > _MOST_EDITS:
                return None
            edits.append(new._replace(members=new.members.less(old.members)))
        amounts = np.abs(np.concatenate([each.members.amount for each in edits]))
        most = _LARGEST_EDIT * parts[0].members.amount.sum()
        if not 0 < len(amounts) <= _MOST_EDITS or amounts.sum() > most:
            return None
        if factors.are_own:
            factors = _factors(edits)
        both = replace(table, hazards=np.minimum(table.hazards, self.table.hazards))
        return self.of(tuple(edits), both, factors, len(self.central))


_EARLIER: Cache[tuple[_Weighed, ...]] = Cache(4)


@dataclass(frozen=True, eq=False)
class Pooled:
    """Its cash flows depend on no interest rate, and their dates on no model either.

    They are linear in the members. So a plan that is nearly an earlier one is that plan plus the edits, and only
    the edits are new work on the paths. That changes a result by rounding alone.
    """

    parts: tuple[_Part, ...]
    apart: tuple[Annuity, ...]  # valued one by one, and taken out of the parts
    dates: Dates
    table: CohortTable
    terms: tuple[_Weighed, ...]  # they add up to the parts

    @classmethod
    def of(cls, groups: Members, table: CohortTable, basis: Hashable) -> "Pooled":
        """`basis` stands for the central projection that the table was taken from."""
        apart, max_age = tuple[Annuity, ...](), table.frame.max_age
        parts = _merged(groups, max_age) if len(groups) > merging.MOST_KINDS else (_Part.of(groups, max_age),)
        dates = Dates.of([part.members for part in parts if part.is_central], max_age)
        if (steep := steep_payments(groups, table)) is not None:
            apart = tuple(map(steep.annuity, range(len(steep))))
            parts += (_Part.of(replace(steep, amount=-steep.amount), max_age),)
        factors, earlier = _factors(parts), _EARLIER.peek(basis) or ()
        for each in earlier:
            if len(each.central) == dates.count_of_years and (edits := each.edits(parts, table, factors)):
                return cls(parts, apart, dates, table, (each, edits))
        whole = _Weighed.of(parts, table, factors, dates.count_of_years)
        _EARLIER.put(basis, (whole, *earlier)[:_REMEMBERED])
        return cls(parts, apart, dates, table, (whole,))

    @property
    def times(self) -> Floats:
        return self.dates.times

    @property
    def cells(self) -> int:
        """A measure of the work in one scenario. It sets how many paths a stress takes, so edits must not move it."""
        return 32_000 + 500 * len(self.apart)

    def cashflows(self, scenarios: Scenarios) -> Cashflows:
        return Cashflows(self.times, centred(self, self.uncentred(scenarios), scenarios))

    def uncentred(self, scenarios: Scenarios) -> Floats:
        return scenarios.kept(self, partial(self._amounts, scenarios))

    def gradients(self, curve: Curve, scenarios: Scenarios) -> list[Gradient]:
        """They add up to that of its present value, but for what is valued `apart`."""
        worth = self.dates.worth(centred(self, curve.discount(self.times), scenarios))
        return [gradient(each.response, worth, scenarios) for each in self.terms]

    def _amounts(self, scenarios: Scenarios) -> Floats:
        terms = self.terms if scenarios.distortion is None else (_under(self, scenarios.distortion),)
        sums = by_regression(partial(_changes, terms), self.table, scenarios)
        if sums is None:
            sums = _changes(terms, scenarios)
        if self.apart:
            sums = sums.astype(float)
        for annuity in self.apart:
            years, before = year_ending(annuity.schedule(scenarios.frame).times)
            years = np.minimum(years, len(sums) - 1)
            shares = annuity.notional * (years == np.arange(len(sums))[:, None])
            own, paid = slice(years[0], years[-1] + 1), annuity.payments(scenarios).amounts
            sums[own] += np.tensordot(np.stack([shares[own], shares[own] * before], axis=1), paid.T, 1)
        return self.dates.shared(reduce(np.add, [each.central for each in terms]), sums).T


def _factors(parts: Sequence[_Part]) -> Factors:
    return Factors.of(*(part.members for part in parts))


def _merged(groups: Members, max_age: int) -> tuple[_Part, ...]:
    """How a path moves the payments need not be known as closely as the central payments are."""
    fine = [_Part.of(merging.own_pensions(groups), max_age)]
    if groups.has_spouse.any():
        fine.append(_Part.of(merging.reversions(groups), max_age, own=False))
    coarse = [
        each._replace(members=merging.for_responses(each.members, each.own), is_central=False)
        for each in fine
    ]
    return *(each._replace(responds=False) for each in fine), *coarse


def _changes(terms: tuple[_Weighed, ...], scenarios: Scenarios) -> Floats:
    whole, *edits = (each.response for each in terms)
    kept = scenarios.kept(whole, partial(whole.changes, scenarios))
    return reduce(np.add, [each.changes(scenarios) for each in edits], kept)


@cached(8)
def _under(plan: Pooled, distortion: Callable[[Floats], Floats]) -> _Weighed:
    """Each life's own central survival is distorted, and so is each curve's."""
    table = replace(plan.table, distortion=distortion)
    return _Weighed.of(plan.parts, table, _factors(plan.parts), plan.dates.count_of_years)
