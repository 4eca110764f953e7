"""How each year's payments respond to the survival of whole cohorts, gathered over the members.

On a path a life's survival is S = S₀ R, where S₀ is its own on the central projection. R is interpolated from
those of some *curves*: the whole cohorts on either side of the life, at the nearest of a few mortality factors,
on the 1 Januarys on either side of the payment. The weights are the life's exposure to each. So the plan's
payments are linear in the curves' R, but for two small terms of the second order:

- R is nearer to geometric than to straight within a year, so the interpolation overstates it. That is the *bend*.
- A couple's payments hold the product (R − 1)(R′ − 1). Each life takes that from one nearby curve, its *guide*.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.mortality.scenarios.block import DEFERRED, MEMBER, ROLES, SPOUSE, Frame
from longevity.plans.members import Members
from longevity.plans.valuation.central import Payments
from longevity.plans.valuation.dates import year_ending
from longevity.support.arrays import Bools, Floats, Ints, whole_years
from longevity.support.values import SEXES

_AGEING = 11.0  # years of age in which mortality rises by a factor of e, roughly
_OWN_FACTORS, _OWN_LIVES = 8, 400  # with no more factors, or no more rated lives, each factor has its curves
_STEPS = 4  # otherwise there are this many to each doubling
_PLACES = 160  # more than the cohorts, counted from those not yet born
_SHAPE = len(ROLES), len(SEXES), _OWN_LIVES + 1, _PLACES, _PLACES
CURVES = math.prod(_SHAPE)


class Curves(NamedTuple):
    """The parts of each curve's number."""

    role: Ints
    sex: Ints
    factor: Ints  # its place among the plan's
    retired: Ints  # the first calendar year that is not on the deferred table
    place: Ints  # the age on 1 January of the valuation year, plus 1

    @classmethod
    def numbered(cls, numbers: Ints) -> "Curves":
        return cls(*np.unravel_index(numbers, _SHAPE))


class Factors(NamedTuple):
    """The mortality factors that have curves."""

    values: Floats
    are_own: bool  # every life's is among them

    @classmethod
    def of(cls, *plans: Members) -> "Factors":
        columns = [
            column for each in plans for column in (each.mortality_factor, each.spouse_mortality_factor)
        ]
        own = np.unique(factors := np.concatenate(columns))
        if len(own) <= _OWN_FACTORS or np.count_nonzero(factors != 1) <= _OWN_LIVES:
            return cls(own, True)
        first, last = np.round(_STEPS * np.log2(own[[0, -1]]))
        return cls(2 ** (np.arange(first - 1, last + 2) / _STEPS), False)

    def like(self, other: "Factors") -> bool:
        """Whether a life has the same curves under both."""
        return self.are_own == other.are_own and (self.are_own or np.array_equal(self.values, other.values))

    def nearest(self, factors: Floats) -> tuple[Ints, Floats]:
        """Places and their weights, each (lives, places): those of a quadratic through the nearest three."""
        if self.are_own:
            return np.searchsorted(self.values, factors)[:, None], np.ones((len(factors), 1))
        middle = np.round(_STEPS * np.log2(factors / self.values[0])).astype(np.int64)
        places = np.clip(middle, 1, len(self.values) - 2)[:, None] + np.arange(-1, 2)
        nodes, weights = self.values[places], np.ones(places.shape)
        for shift in (1, 2):
            others = np.roll(nodes, shift, axis=1)
            weights *= (factors[:, None] - others) / (nodes - others)
        return places, weights


class _Lives(NamedTuple):
    curves: Ints  # (lives, curves), of the younger cohort; the older one's number is 1 more
    shares: Floats  # (lives, curves)
    fraction: Floats  # (lives, 1): of a year of age, on 1 January
    guides: Ints


class Weights:
    """A year's payments are two sums: their total, and that of amount × time from the year's end."""

    def __init__(self, frame: Frame, years: int, factors: Factors) -> None:
        self.frame, self.years, self.factors = frame, years, factors
        self.central = np.zeros((years, 2))
        # By curve: (years, sums, 1 Januarys), for the three 1 Januarys from the one before the year's start.
        self.current: dict[int, Floats] = {}
        # By curve × _PLACES + 1 January: (years, sums), for payments that depend on survival until long before.
        self.earlier: dict[int, Floats] = {}
        # By curve: (1 Januarys,), for the calendar year that each ends.
        self.bends: dict[int, Floats] = {}
        # By one guide × CURVES + the other: (1 Januarys,), joint payments times both lives' total hazards.
        self.couples: dict[int, Floats] = {}

    def add_central(self, paid: Payments, own: bool) -> None:
        """Without `own`, just what reverts to the spouses."""
        years, before = year_ending(paid.times)
        years = np.minimum(years, self.years - 1).ravel()  # later columns are empty
        chances = paid.alive * own
        if paid.reverting is not None:
            chances += paid.reverting * (1 - paid.alive)
        amounts = paid.values * paid.members.amount[:, None] * chances
        for total, each in zip(self.central.T, (amounts, amounts * before), strict=True):
            total += np.bincount(years, each.ravel(), self.years)

    def add_response(self, paid: Payments, own: bool) -> None:
        members = paid.members
        amounts = paid.values * members.amount[:, None]
        alive = amounts * paid.alive
        of_member = alive if own else np.zeros_like(alive)
        when = _When(paid.times, self.years, self.frame.elapsed)
        retired = members.deferral if DEFERRED in self.frame.roles else np.zeros(len(members))
        member = self._lives(MEMBER, members.sex, members.age, members.mortality_factor, retired)
        if paid.reverting is not None and paid.spouse_hazard is not None:
            ages = np.where(members.has_spouse, members.spouse_age, members.age)
            spouse = self._lives(
                SPOUSE, members.spouse_sex, ages, members.spouse_mortality_factor, 0 * retired
            )
            joint = alive * paid.reverting
            of_member = of_member - joint
            self._add_current(spouse, amounts * paid.reverting - joint, when)
            guides = np.sort([member.guides, spouse.guides], axis=0)
            _gather(
                self.couples,
                (guides[0] * CURVES + guides[1])[:, None],
                members.has_spouse[:, None].astype(float),
                when.about_januarys(joint * paid.hazard * paid.spouse_hazard),
            )
        if paid.guaranteed is not None:
            sure = when.by_year(of_member * paid.guaranteed)
            of_member = of_member * ~paid.guaranteed
            self._add_guaranteed(member, sure, members.deferral[:, None])
        self._add_current(member, of_member, when)

    def earlier_cells(self) -> Iterator[tuple[int, int, Floats]]:
        """The curve and the 1 January of each of `earlier`, with its weights."""
        return ((*divmod(cell, _PLACES), weights) for cell, weights in self.earlier.items())

    def _lives(self, role: str, sex: np.ndarray, ages: Floats, factors: Floats, deferral: Floats) -> _Lives:
        younger, fraction = np.divmod(ages - self.frame.elapsed, 1)
        place, sex = younger.astype(np.int64) + 1, sex.astype(np.int64)
        nodes, shares = self.factors.nearest(factors)
        retired = np.zeros_like(nodes)
        role_place = ROLES.index(role if role in self.frame.roles else MEMBER)
        # Guides are few, and so are their pairs, since an even cohort is taken where the life has one.
        node = nodes[np.arange(len(nodes)), np.argmax(shares, axis=1)]
        guides = np.ravel_multi_index((role_place, sex, node, 0, place + place % 2 * (fraction > 0)), _SHAPE)
        if deferral.any():  # between the curves that change table on the 1 Januarys on either side
            year, part = np.divmod(deferral[:, None] + self.frame.elapsed, 1)
            part = np.where(year == 0, deferral[:, None] / (1 - self.frame.elapsed), part)
            retired = retired + year.astype(np.int64)
            retired, nodes = np.hstack([retired, retired + 1]), np.hstack([nodes, nodes])
            shares = np.hstack([shares * (1 - part), shares * part])
        curves = np.ravel_multi_index((role_place, sex[:, None], nodes, retired, place[:, None]), _SHAPE)
        return _Lives(curves, shares, fraction[:, None], guides)

    def _exposures(self, lives: _Lives, times: Floats) -> tuple[Ints, list[tuple[Floats, Floats]]]:
        """Each time's calendar year; and each cohort's weights on that year's 1 January and the next."""
        elapsed, early = self.frame.elapsed, 1 - lives.fraction
        year = np.floor(times + elapsed + 1e-9)
        part = np.maximum(times + elapsed - year, 0)
        part[part < 1e-9] = 0
        first = np.minimum(part, early)
        second = part - first
        if elapsed:  # a curve's first year is what is left of the valuation year
            gone, is_first = np.minimum(elapsed, early), year == 0
            first = np.where(is_first, (first - gone) / (1 - elapsed), first)
            second = np.where(is_first, (second - elapsed + gone) / (1 - elapsed), second)
        return year.astype(np.int64), [(early - first, first), (lives.fraction - second, second)]

    def _add_current(self, lives: _Lives, amounts: Floats, when: "_When") -> None:
        year, exposures = self._exposures(lives, when.times)
        cells = when.cells(np.clip(year - when.years + 1, 0, 1) + np.arange(2)[:, None, None], 3)
        for older, shares in enumerate(exposures if lives.fraction.any() else exposures[:1]):
            _gather(self.current, lives.curves + older, lives.shares, when.summed(cells, amounts * shares, 3))
        if self.frame.elapsed:
            self._add_first_year(lives, when.by_year(amounts * (year > 0)))
        _gather(
            self.bends,
            np.hstack([lives.curves, lives.curves + 1]),
            np.hstack([lives.shares * (1 - lives.fraction), lives.shares * lives.fraction]),
            when.by_calendar_year(amounts * when.bends(lives.fraction)),
        )

    def _add_guaranteed(self, lives: _Lives, sums: Floats, deferral: Floats) -> None:
        """They are paid if the life reaches the end of its deferral."""
        year, exposures = self._exposures(lives, deferral)
        for older, pair in enumerate(exposures):
            for later, weights in enumerate(pair):
                cells = (lives.curves + older) * _PLACES + np.minimum(year + later, _PLACES - 1)
                _gather(self.earlier, cells, lives.shares * weights, sums)
        if self.frame.elapsed:
            self._add_first_year(lives, sums * (year > 0)[..., None])

    def _add_first_year(self, lives: _Lives, sums: Floats) -> None:
        """More of the rest of the valuation year is spent after the birthday than of a whole year."""
        elapsed, early = self.frame.elapsed, 1 - lives.fraction
        moved = lives.shares * (early - np.maximum(early - elapsed, 0) / (1 - elapsed))
        cells = lives.curves * _PLACES + 1
        _gather(self.earlier, np.hstack([cells, cells + _PLACES]), np.hstack([-moved, moved]), sums)


class _When:
    """The years of a slice's payments. Arrays are (members, payments)."""

    def __init__(self, times: Floats, count: int, elapsed: float) -> None:
        years, before = year_ending(times)
        years = np.minimum(years, count - 1)
        self.years, self.times, self._before, self._count = years, times, before, count
        januarys = np.clip(whole_years(times + elapsed), 1, count)  # the first on or after each
        self._januarys = januarys + (count + 1) * np.arange(len(years))[:, None]
        self._left = np.maximum(januarys - elapsed - times, 0)  # until then
        self._share_left = np.where(januarys == 1, self._left / (1 - elapsed), self._left)

    def bends(self, fraction: Floats) -> Floats:
        """Half the variance of the log R that are interpolated, as a share of the square of the year's change.

        At first the two cohorts' R are alike, and only the time of year counts. Later the older one's is about
        where the younger one's will be a year on, and only the time from the birthday counts.
        """
        later, age = np.expm1(self.times / -_AGEING) ** 2, fraction - self._left
        age -= np.floor(age)
        early = self._share_left * (1 - self._share_left)
        result: Floats = (early + later * (age * (1 - age) - early)) / 2
        return result

    def by_calendar_year(self, amounts: Floats) -> Floats:
        """(members, 1 Januarys), each with the year that it ends."""
        sums = np.bincount(self._januarys.ravel(), amounts.ravel(), len(amounts) * (self._count + 1))
        return sums.reshape(len(amounts), -1).astype(float, copy=False)

    def about_januarys(self, amounts: Floats) -> Floats:
        """(members, 1 Januarys), shared between those on either side. The first year's all go to its end."""
        earlier = self.by_calendar_year(amounts * self._left)
        sums = self.by_calendar_year(amounts)
        sums[:, 2:] -= earlier[:, 2:]
        sums[:, 1:-1] += earlier[:, 2:]
        return sums

    def by_year(self, amounts: Floats) -> Floats:
        """(members, years, sums)."""
        return self.summed(self.cells(0, 1), amounts, 1)[..., 0]

    def cells(self, columns: Ints | int, width: int) -> Ints:
        """The payments' places in an array (members, years, sums, width), for each sum in turn."""
        totals = 2 * width * (self.years + self._count * np.arange(len(self.years))[:, None]) + columns
        return np.ravel([totals, totals + width])

    def summed(self, cells: Ints, amounts: Floats, width: int) -> Floats:
        """(members, years, sums, width)."""
        shape = len(self.years), self._count, 2, width
        sums = np.bincount(cells, np.ravel([amounts, amounts * self._before]), math.prod(shape))
        return sums.reshape(shape).astype(float, copy=False)


def _gather(totals: dict[int, Floats], keys: Ints, shares: Floats, values: Floats) -> None:
    """Adds each member's values, times each of its shares, to the total under that share's key."""
    used: Bools = shares != 0
    distinct, places = np.unique(keys[used], return_inverse=True)
    matrix = np.zeros((len(distinct), len(values)))
    np.add.at(matrix, (places, np.nonzero(used)[0]), shares[used])
    sums = (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
    for key, each in zip(distinct.tolist(), sums, strict=True):
        if key in totals:
            totals[key] += each
        else:
            totals[key] = each.copy()
