"""Carries each scenario on from the last fitted age to `max_age`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from longevity.mortality.links import CERTAIN
from longevity.mortality.projection.factors import FactorProjection
from longevity.mortality.projection.law import Dynamics, Surface
from longevity.mortality.projection.noise import Noise
from longevity.support.arrays import Floats, Ints
from longevity.support.errors import LongevityError
from longevity.support.values import Span

TAILS = ("kannisto", "gompertz")
BAND = 5
YOUNGEST_ANCHOR = 45  # below it, mortality does not yet rise as either law does
_BYTES = 4_000_000  # worked on at a time


@dataclass(frozen=True, eq=False)
class Tailed(Surface):
    """In each path and year, the law passes through the hazards of the last five ages and the five before.

    Kannisto's law is a line in logit m, and Gompertz's a line in log m. Neither is allowed to slope down.
    """

    inner: Surface
    fitted: Span
    law: str
    max_age: int
    paths: int
    precision: type[np.floating[Any]] = np.float64

    def hazard(self, ages: Ints, years: Ints) -> Floats:
        if ages.max() <= min(self.fitted.last, self.max_age - 1):
            return self.inner.hazard(ages, years)
        alive = ages < self.max_age
        within = alive & (ages <= self.fitted.last)
        result: Floats = np.empty((len(ages), self.paths), self.precision)
        result[~alive] = CERTAIN
        if alive.any():
            self.inner.prepare(int(years[alive].max()))
        step = max(_BYTES // result[0].nbytes, 1)
        for chosen, hazard in ((within, self.inner.hazard), (alive & ~within, self._extrapolated)):
            cells = np.flatnonzero(chosen)
            for start in range(0, len(cells), step):
                part = cells[start : start + step]
                result[part] = hazard(ages[part], years[part])
        return result

    def in_single_precision(self) -> Surface:
        return replace(self, inner=self.inner.in_single_precision(), precision=np.float32)

    def prepare(self, last_year: int) -> None:
        self.inner.prepare(last_year)

    def _extrapolated(self, ages: Ints, years: Ints) -> Floats:
        """With u = 1/m − 1 for Kannisto, or 1/m for Gompertz, u falls in a constant ratio with age."""
        first, last = self.fitted
        if last < YOUNGEST_ANCHOR:
            raise LongevityError(
                f"Age {ages.min()} is above the fitted ages, {self.fitted}, which are too young for a tail law "
                "to carry on. Fit older ages too.",
                "ages",
            )
        width, offset = min(BAND, (last - first + 1) // 2), float(self.law == "kannisto")
        start, count = int(years.min()), int(np.ptp(years)) + 1
        by_year = count < len(years) and not self.inner.has_cohort_effects
        cells = (ages[:count], np.arange(start, start + count)) if by_year else (ages, years)
        upper, line = (self.inner.band(Span(end - width + 1, end), *cells) for end in (last, last - width))
        for each in (upper, line):
            if each.min() < 1e-12 or each.max() > 0.99:
                np.clip(each, 1e-12, 0.99 if offset else 1e3, out=each)
            np.divide(1, each, out=each)
            each -= offset
        np.divide(upper, line, out=line)
        if line.max() > 1:
            np.minimum(line, 1, out=line)
        np.log(line, out=line)
        if by_year:
            upper, line = upper.take(years - start, 0), line.take(years - start, 0)
        line *= ((ages - last + (width - 1) / 2) / width).astype(line.dtype)[:, None]
        np.exp(line, out=line)
        line *= upper
        if offset:
            line += offset
        else:
            np.maximum(line, 1 / CERTAIN, out=line)
        return np.divide(1, line, out=line)


def with_tail(rates: Floats, span: Span, ages: Ints, tail: str, max_age: int) -> Floats:
    """One year's observed rates at the ages of `span`, carried on by the tail law: (1, ages).

    The law is drawn through logs, so for it alone an age with no deaths takes its neighbours' rate.
    """
    died = np.flatnonzero(rates > 0)
    level = np.interp(np.arange(len(rates)), died, np.log(rates[died]))[:, None]
    surface = FactorProjection(ages=span, first_year=0, level=level).surface(Noise(), Dynamics(0))
    hazards = Tailed(surface, span, tail, max_age, 1).hazard(ages, np.zeros_like(ages)).T
    hazards[:, np.isin(ages, span.first + np.flatnonzero(rates == 0)) & (ages < max_age)] = 0
    return hazards
