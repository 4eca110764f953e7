"""The dates on which a plan of many kinds of member is taken to pay. They depend on its members alone."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from longevity.plans.members import Members
from longevity.plans.valuation.central import schedules
from longevity.rates.curves import Curve
from longevity.support.arrays import Floats, Ints, whole_years

_MOST_YEARS = 2 * 130 + 2  # the longest deferral and term
_NO_INFLATION = Curve.from_zero_rates([1], [0])
_ONE_DATE = 1e-8  # a variance of payment times, in years squared, that is only rounding


def year_ending(times: Floats) -> tuple[Ints, Floats]:
    """The first anniversary on or after each time, and the time from it, which is never positive."""
    years = whole_years(times)
    return years, times - years


@dataclass(frozen=True, eq=False)
class Dates:
    """Each year's payments are shared between two dates, so that their total and their mean time are kept.

    The dates are those of Gauss's quadrature, which keep the spread of the times too. So any smooth curve
    discounts them as it would the payments themselves. A year whose payments all fall on one day has that date.
    """

    times: Floats
    years: Ints  # the anniversary that ends each one's year
    of_total: Floats  # each date's amount, for a year's total of 1
    of_moment: Floats  # and for a total of 1 in amount × time from the anniversary

    @classmethod
    def of(cls, plans: Iterable[Members], max_age: int) -> Self:
        sums = np.zeros((4, _MOST_YEARS))
        for members in plans:
            for due in schedules(members, max_age, _NO_INFLATION):
                years, before = (each.ravel() for each in year_ending(due.times))
                weights = (due.values * _typical_share(due.members, due.times)).ravel()
                for total in sums:
                    total += np.bincount(years, weights, _MOST_YEARS)
                    weights *= before
        years = np.flatnonzero(sums[0])
        mean, square, cube = sums[1:, years] / sums[0, years]
        variance = square - mean**2
        has_two = variance > _ONE_DATE
        variance = np.where(has_two, variance, 1)
        lean = (cube - 3 * mean * variance - mean**3) / variance / 2
        gap = 2 * np.sqrt(variance + lean**2)
        late = np.minimum(np.where(has_two, mean + lean + gap / 2, mean), 0)
        early = np.maximum(late - gap, -1 + 1e-6)
        gap = np.where(has_two, late - early, np.inf)
        kept = np.column_stack([has_two, np.ones_like(has_two)])

        def paired(first: Floats, second: Floats) -> Floats:
            both: Floats = np.column_stack([first, second])[kept]
            return both

        return cls(
            np.round(paired(years + early, years + late), 9) + 0.0,
            np.repeat(years, 1 + has_two),
            paired(late / gap, 1 - late / gap),
            paired(-1 / gap, 1 / gap),
        )

    @property
    def count_of_years(self) -> int:
        return int(self.years[-1]) + 1

    @property
    def _nearest(self) -> Ints:
        """For each year, the nearest that has payments. A term of the second order may fall in one that has none."""
        gaps = np.abs(np.arange(self.count_of_years)[:, None] - self.years)
        nearest: Ints = self.years[gaps.argmin(axis=1)]
        return nearest

    def worth(self, discounts: Floats) -> Floats:
        """What a unit of each year's total and moment is worth, from each date's discount: (years, sums)."""
        sums = [np.bincount(self.years, discounts * each) for each in (self.of_total, self.of_moment)]
        return np.array(sums, dtype=float).T[self._nearest]

    def shared(self, central: Floats, changes: Floats) -> Floats:
        """Amounts (dates, paths), none negative, from each year's total and moment and what the paths add to them."""
        amounts = np.empty((len(self.times), changes.shape[-1]))
        nearest = self._nearest
        years, firsts, counts = np.unique(self.years, return_index=True, return_counts=True)
        for year, row, count in zip(years.tolist(), firsts.tolist(), counts.tolist(), strict=True):
            total = amounts[row + count - 1]
            changes[nearest == year, 0].sum(axis=0, out=total)
            total += central[year, 0]
            total.clip(0, np.inf, out=total)
            if count == 2:
                early = np.multiply(total, self.of_total[row], out=amounts[row])
                early += self.of_moment[row] * (central[year, 1] + changes[year, 1])
                np.minimum(early.clip(0, np.inf, out=early), total, out=early)
                total -= early
        return amounts


def _typical_share(members: Members, times: Floats) -> Floats:
    """Each pension, times roughly the chance that it is paid: by Gompertz's law, and never quite 0."""
    now = np.exp((np.fmin(members.age, members.spouse_age)[:, None] - 88) / 10)
    hazard = np.minimum(now * np.expm1(times / 10), 0.7 * times)
    shares: Floats = members.amount[:, None] * np.exp(-hazard)
    return shares
