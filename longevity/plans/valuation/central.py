"""Every member's payments on the central projection, a slice of the plan at a time.

The terms are those of `Annuity`, here worked for many lives at once. Arrays are (members, payments).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from longevity.mortality import links
from longevity.mortality.scenarios.block import DEFERRED, MEMBER, ROLES, SPOUSE, Frame, Population, Scenarios
from longevity.plans.members import Members
from longevity.rates.curves import Curve
from longevity.support.arrays import Bools, Floats, Ints, whole_years
from longevity.support.values import SEXES
from longevity.support.work import report

_SLICE = 40_000  # payments at a time: few enough to stay in the processor's cache
_ONE_BY_ONE = 3_000_000  # a plan with more payments than this takes each year's on two dates
_STEEP_AGE = 93  # but not for lives as frail as those of this age
_EXTINCT = 50.0  # a total hazard that nobody survives


@dataclass(frozen=True, eq=False)
class CohortTable:
    """Central hazards: (roles, sexes, cohorts, calendar years). Where no member needs one, death is certain.

    A cohort's place is its age on 1 January of the valuation year, plus 1 for those born since.
    """

    hazards: Floats
    frame: Frame
    distortion: Callable[[Floats], Floats] | None = None  # of each life's survival

    @classmethod
    def of(cls, central: Scenarios, members: Members) -> Self:
        """It asks for no rate that the members do not need, since a file of scenarios may have no other."""
        top, elapsed, married = central.max_age, central.elapsed, members.has_spouse
        steps = payment_counts(members, top) - (members.advance & (members.terminal_benefit == 0))
        last = members.deferral + steps / members.frequency
        lives = {
            MEMBER: (members.sex, members.age, last),
            SPOUSE: (members.spouse_sex[married], members.spouse_age[married], last[married]),
        }
        if DEFERRED in central.frame.roles:
            waiting = members.deferral > 0
            lives[DEFERRED] = members.sex[waiting], members.age[waiting], members.deferral[waiting]
        hazards = np.full((len(ROLES), len(SEXES), top + 2, top + 3), links.CERTAIN)
        for role, (sex, age, time) in lives.items():
            needs = np.zeros((len(SEXES), top + 2), dtype=np.int64)
            years = whole_years(np.maximum(time, 1) + elapsed)
            for whole in (np.floor(age - elapsed), np.ceil(age - elapsed)):
                np.maximum.at(needs, (sex, whole.astype(np.int64) + 1), years)
            for code in np.flatnonzero(needs.any(axis=1)):
                own = central.of(SEXES[code]).lives(role).from_year(central.valuation_year)
                places, times = np.nonzero(np.arange(top + 1) < needs[code, :, None])
                ages = np.maximum(places - 1 + times, own.min_age)
                kept = own.kept((own.population, needs[code].tobytes()), partial(own.hazard, ages, times))
                hazards[ROLES.index(role), code, places, times] = kept[0]
        if SPOUSE not in central.frame.roles:  # they are on the members' rates, and share their curves
            both = [ROLES.index(MEMBER), ROLES.index(SPOUSE)]
            hazards[both] = hazards[both].min(axis=0)
        return cls(hazards, central.frame)

    def along(self, population: Population, age: int, years: int) -> Floats:
        """The hazards of the cohort of this age on 1 January of the valuation year: (years, 1)."""
        row = self.hazards[ROLES.index(population.role or MEMBER), SEXES.index(population.sex), age + 1]
        hazards: Floats = row.take(np.arange(years), mode="clip")[:, None]
        return hazards

    def total_hazard(self, role: str, sex: Ints, age: Floats, factor: Floats, times: Floats) -> Floats:
        """From the first of each life's times to the others, as `Scenarios.total_hazard` has it."""
        younger, fraction = np.divmod(age - self.frame.elapsed, 1)
        place, fraction, times = younger.astype(np.int64) + 1, fraction[:, None], times + self.frame.elapsed
        years = min(int(times.max()), self.frame.max_age + 1 - int(place.min())) + 1

        def diagonal(cohort: Ints) -> Floats:
            hazards = self.hazards[ROLES.index(role), sex, cohort, :years]
            return links.scaled_q(hazards, factor[:, None]) if (factor != 1).any() else hazards

        before = diagonal(place)
        after = diagonal(place + 1) if fraction.any() else before
        totals = np.zeros_like(before)
        np.cumsum((before + fraction * (after - before))[:, :-1], axis=1, out=totals[:, 1:])
        year = np.minimum(times.astype(np.int64), years - 1)
        part = times - year
        year += np.arange(len(age))[:, None] * years
        early = np.minimum(part, 1 - fraction)
        result = totals.take(year) + before.take(year) * early + after.take(year) * (part - early)
        since_first: Floats = np.minimum(result[:, 1:] - result[:, :1], _EXTINCT)
        return since_first

    def distorted(self, totals: Floats) -> Floats:
        if self.distortion is None:
            return totals
        result: Floats = -np.log(np.maximum(self.distortion(_survival(totals)), 1e-300))
        return np.minimum(result, _EXTINCT)

    def members_hazard(self, members: Members, times: Floats) -> Floats:
        """From the valuation date. Until a pension starts, its member is on any deferred table."""
        life, now = (
            (members.sex.astype(np.int64), members.age, members.mortality_factor),
            np.zeros((len(members), 1)),
        )
        if DEFERRED not in self.frame.roles or not members.deferral.any():
            return self.total_hazard(MEMBER, *life, np.hstack([now, times]))
        start = members.deferral[:, None]
        before = self.total_hazard(DEFERRED, *life, np.hstack([now, np.minimum(times, start)]))
        return before + self.total_hazard(MEMBER, *life, np.hstack([start, np.maximum(times, start)]))


class Schedule(NamedTuple):
    """For a pension of 1, if all is paid. A member with fewer payments than the others has values of 0."""

    places: Ints  # (members,), in the plan
    members: Members
    has_lump_sums: bool  # if so, they are the first column
    times: Floats
    values: Floats
    sure: Floats | None  # the share of each that is guaranteed


class Payments(NamedTuple):
    """A schedule, with the chances that it is paid."""

    places: Ints
    members: Members
    has_lump_sums: bool
    times: Floats
    values: Floats
    guaranteed: Bools | None  # paid if the member is alive at the end of the deferral
    hazard: Floats  # the member's total hazard until the payment's time, or that one
    alive: Floats  # exp(−hazard)
    spouse_hazard: Floats | None
    reverting: Floats | None  # the reversion, times the chance that the spouse is alive
    reversion: Floats  # (members, 1)
    first_year: tuple[Floats, Floats]  # the member's and the spouse's chances of surviving it: (members, 1)

    def discounted(self, curve: Curve) -> "Payments":
        return self._replace(values=self.values * curve.discount(self.times))


def payment_counts(members: Members, max_age: int) -> Ints:
    frequency = members.frequency
    left = max_age - np.fmin(members.age, members.spouse_age) - members.deferral
    lifetime = np.maximum(np.trunc(left * frequency + 1e-9) + members.advance, 1)
    for_life = np.maximum(lifetime, members.guaranteed)
    return np.where(np.isnan(members.term), for_life, np.round(members.term * frequency)).astype(np.int64)


def has_many_payments(members: Members, max_age: int) -> bool:
    return bool(payment_counts(members, max_age).sum() > _ONE_BY_ONE)


def payments(members: Members, table: CohortTable, in_halves: bool | None = None) -> Iterator[Payments]:
    frame = table.frame
    return (_paid(due, table) for due in schedules(members, frame.max_age, frame.inflation, in_halves))


def schedules(
    members: Members, max_age: int, inflation: Curve | None, in_halves: bool | None = None
) -> Iterator[Schedule]:
    """`in_halves` takes each year's payments on two dates. By default that is done if there are very many."""
    counts = payment_counts(members, max_age)
    together = np.ones_like(counts)
    if has_many_payments(members, max_age) if in_halves is None else in_halves:
        is_young = members.age + 10 * np.log(members.mortality_factor) < _STEEP_AGE
        together = np.where(is_young, np.maximum(members.frequency // 2, 1), 1)
    widths = -(-counts // together)
    # Members with like needs share a slice, so that little of its work is wasted.
    order = np.lexsort((-widths, members.mortality_factor != 1, members.has_spouse))
    start = 0
    while start < len(order):
        report("Valuing the members", start / len(order))
        places = order[start : start + _SLICE // max(widths[order[start]], 50) + 1]
        yield _schedule(members.take(places), places, counts[places, None], together[places, None], inflation)
        start += len(places)


def _schedule(m: Members, places: Ints, counts: Ints, together: Ints, inflation: Curve | None) -> Schedule:
    """Each column stands for `together` payments. The last is the terminal benefit."""
    frequency, deferral = m.frequency[:, None], m.deferral[:, None]
    columns = np.arange((-(-counts // together)).max() + 1)
    starts = columns * together.astype(float)
    sizes = np.minimum((counts - starts).clip(0, np.inf), together)
    times = (
        deferral
        + (np.minimum(starts, counts) + (sizes - 1).clip(0, np.inf) / 2 + ~m.advance[:, None]) / frequency
    )
    if (together > 1).any():  # a whole year's two halves are moved apart, to keep the variance of its times
        outwards = (together > 1) * (np.sqrt((1 - 1 / frequency**2) / 12) - 1 / 4)
        times += (columns // 2 < counts // frequency) * outwards * (columns % 2 * 2.0 - 1)
    times[:, -1] = (deferral + counts / frequency)[:, 0]
    values = sizes / frequency
    years_paid = ((starts + 0.5) / frequency).astype(np.int64)
    pensions = m.increases.pensions(int(years_paid.max()) + 1, inflation)
    values *= pensions.take(years_paid + pensions.shape[1] * np.arange(len(m))[:, None])
    values[:, -1] = m.terminal_benefit

    sure = None
    if m.guarantee.any():
        sure = np.clip(m.guaranteed[:, None] - starts, 0, sizes) / np.maximum(sizes, 1)
    if has_lump_sums := bool(m.lump_sum.any()):
        times = np.hstack([deferral, times])
        values = np.hstack([m.lump_sum[:, None] * pensions[:, :1], values])
        sure = None if sure is None else np.hstack([0 * deferral, sure])
    return Schedule(places, m, has_lump_sums, times, values, sure)


def _paid(due: Schedule, table: CohortTable) -> Payments:
    places, m, has_lump_sums, times, values, sure = due
    risked = times if sure is None else times + sure * (m.deferral[:, None] - times)
    one = np.ones((len(m), 1))
    own = table.distorted(table.members_hazard(m, np.hstack([risked, one])))
    spouse, reverting, spouse_year = None, None, one
    if m.has_spouse.any():
        sex, age = np.where(m.has_spouse, m.spouse_sex, m.sex), np.where(m.has_spouse, m.spouse_age, m.age)
        both = table.total_hazard(
            SPOUSE, sex.astype(np.int64), age, m.spouse_mortality_factor, np.hstack([0 * one, times, one])
        )
        both = table.distorted(both)
        spouse, spouse_year = both[:, :-1], np.where(m.has_spouse[:, None], np.exp(-both[:, -1:]), 1)
        reverting = m.reversion[:, None] * _survival(spouse)
        reverting[:, -1] = 0
        if has_lump_sums:
            reverting[:, 0] = 0
    hazard, first_year = own[:, :-1], (np.exp(-own[:, -1:]), spouse_year)
    return Payments(
        places,
        m,
        has_lump_sums,
        times,
        values,
        None if sure is None else sure > 0.5,
        hazard,
        _survival(hazard),
        spouse,
        reverting,
        m.reversion[:, None],
        first_year,
    )


def _survival(hazard: Floats) -> Floats:
    result: Floats = np.exp(-hazard) * (hazard < _EXTINCT)
    return result


class Moments(NamedTuple):
    """Of one life's present value for a pension of 1, by member."""

    mean: Floats
    variance: Floats
    first_q: Floats  # (members, 2): the member's and the spouse's chances of dying in the first year
    strain: Floats  # (members, 2): how much such a death lowers the value

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(np.zeros(count), np.zeros(count), np.zeros((count, 2)), np.zeros((count, 2)))

    def add(self, paid: Payments) -> None:
        """Payment k is c_k Z_k, with Z = g + r y (1 − g), where g and y are 1 while each life is alive.

        For j ≤ k, E[Z_j Z_k] = G_k + r Y_k (r − G_k) + r (1 − r) Y_k G_j, where G and Y are their means.
        """
        values, alive, places = paid.values, paid.alive, paid.places
        own, weights = values * alive, 2 * np.cumsum(values, axis=1) - values
        mean, square = own.sum(axis=1), np.einsum("ij,ij->i", own, weights)
        survives, spouse_survives = paid.first_year
        gains = np.minimum(values * (alive / survives), values) - own
        spouse_gain = np.zeros(len(places))
        if paid.reverting is not None:
            widowed, share = values * paid.reverting, paid.reversion
            mean += np.einsum("ij,ij->i", widowed, 1 - alive)
            cross = weights * (share - alive) + (1 - share) * (2 * np.cumsum(own, axis=1) - own)
            square += np.einsum("ij,ij->i", widowed, cross)
            if (
                paid.has_lump_sums
            ):  # which, unlike the earlier payments that the formula expects, do not revert
                square -= 2 * share[:, 0] * (values - own)[:, 0] * widowed.sum(axis=1)
            gains *= 1 - paid.reverting
            rise = np.minimum(widowed / spouse_survives, values * share) - widowed
            spouse_gain = np.einsum("ij,ij->i", rise, 1 - alive)
        self.mean[places], self.variance[places] = mean, np.maximum(square - mean**2, 0)
        self.first_q[places] = q = 1 - np.hstack(paid.first_year)
        self.strain[places] = np.column_stack([gains.sum(axis=1), spouse_gain]) / np.maximum(q, 1e-300)
