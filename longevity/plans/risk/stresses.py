"""Stresses. Each changes the hazards of every population, on the same random numbers."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from longevity.contracts.contract import as_text
from longevity.mortality import links
from longevity.mortality.life_tables import expectations
from longevity.mortality.scenarios.block import Adjustment, Population, Scenarios
from longevity.mortality.scenarios.simulation import Simulation
from longevity.pricing.capital import SHOCK
from longevity.support import values
from longevity.support.ages import OLDEST_LIFE
from longevity.support.arrays import Floats, Ints
from longevity.support.errors import LongevityError
from longevity.support.names import match, quoted, squash
from longevity.support.records import Record, pairs, plain
from longevity.support.values import Number, Range, Span, Whole

_ALWAYS = Span(-10_000, 10_000)
_FEW_PATHS = 1_200


def hazards_of(base: Scenarios, ages: Ints, times: Ints) -> Floats:
    """`base.hazard`. Each stress and bump asks for them again, so a cohort's are kept, and any on few paths."""
    if np.array_equal(times, np.arange(len(times))) and np.array_equal(ages, ages[0] + times):
        return base.cohort_hazard(int(ages[0]), len(times))
    if base.paths <= _FEW_PATHS:
        cells = base.population, base.valuation_year, ages.tobytes(), times.tobytes()
        return base.kept(cells, lambda: base.hazard(ages, times))
    return base.hazard(ages, times)


@dataclass(frozen=True)
class Scaled:
    """q times a factor, within some ages, calendar years and years of birth."""

    factor: float
    ages: Span = _ALWAYS
    years: Span = _ALWAYS
    births: Span = _ALWAYS

    def __call__(self, base: Scenarios, ages: Ints, times: Ints) -> Floats:
        hazards, years = hazards_of(base, ages, times), times + base.valuation_year
        hit = np.full(len(ages), self.factor != 1)
        for span, at in ((self.ages, ages), (self.years, years), (self.births, years - ages)):
            hit &= (span.first <= at) & (at <= span.last)
        if hit.all():
            return links.scaled_q(hazards, self.factor)
        if hit.any():
            hazards = hazards.copy(order="K")
            hazards[:, hit] = links.scaled_q(hazards[:, hit], self.factor)
        return hazards


@dataclass(frozen=True)
class _Paced:
    """After time s, m(x, t) becomes m(x, s) (m(x, t) / m(x, s))^pace (1 − extra)^(t − s)."""

    start: int
    pace: float
    extra: float

    def __call__(self, base: Scenarios, ages: Ints, times: Ints) -> Floats:
        hazards, later = hazards_of(base, ages, times), times > self.start
        if not later.any() or (self.pace == 1 and not self.extra):
            return hazards
        now, result = hazards[:, later], hazards.copy(order="K")
        then = np.maximum(base.hazard(ages[later], self.start), 1e-300)
        paced = then * (np.maximum(now, 1e-300) / then) ** self.pace if self.pace else then
        paced = np.minimum(paced * (1 - self.extra) ** (times[later] - self.start), links.CERTAIN)
        result[:, later] = np.where(now >= links.CERTAIN, now, paced)
        return result


@dataclass(frozen=True)
class _Proportional:
    """Each population's hazards times its own factor."""

    factors: tuple[tuple[Population, float], ...]

    def __call__(self, base: Scenarios, ages: Ints, times: Ints) -> Floats:
        return _times(hazards_of(base, ages, times), dict(self.factors)[base.population.underlying])


def _times(hazards: Floats, factor: float) -> Floats:
    return np.where(hazards >= links.CERTAIN, hazards, hazards * factor)


def _change(value: object) -> float:
    change = values.number(value)
    if abs(change) > 3 and not (isinstance(value, str) and "%" in value):
        raise LongevityError(f"{change:g} means {change:,.0%}. For {change:g}%, write {change:g}%.")
    if not -1 <= change <= 10:
        raise LongevityError(f"give a change from -100% to 1000%, not {quoted(value)}.")
    return change


def _births(value: object) -> Span:
    is_one = not isinstance(value, list | tuple | range) and str(value).strip().removesuffix(".0").isdecimal()
    span = values.span((value, value) if is_one else value)
    if not 1000 <= span.first <= span.last <= 3000:
        raise LongevityError(f"{quoted(value)} is not a band of years of birth, as in 1945-1950.")
    return span


Change = Annotated[float, PlainValidator(_change)]


class Stress(Record):
    name: ClassVar[str]

    @abstractmethod
    def adjustment(self, simulation: Simulation) -> Adjustment: ...

    @abstractmethod
    def title(self, simulation: Simulation) -> str: ...

    @property
    def text(self) -> str:
        """As `parse_stress` reads it."""
        return f"{self.name}:" + ",".join(
            f"{key}={as_text(plain(each))}" for key, each in self.given().items()
        )


class Mortality(Stress):
    """q rises or falls by a share, for ever."""

    name: ClassVar[str] = "mortality"

    change: Change = Field(description="The change in q, as in -20%.")
    ages: Range | None = Field(None, description="The ages that it strikes, as in 80-120. Default: all.")

    def adjustment(self, simulation: Simulation) -> Adjustment:
        return Scaled(1 + self.change, ages=self.ages or _ALWAYS)

    def title(self, simulation: Simulation) -> str:
        return f"Mortality {_moved(self.change)}" + (f" at ages {self.ages}" if self.ages else "")


class Pandemic(Stress):
    """q rises by a share for some years, and then returns to its path."""

    name: ClassVar[str] = "pandemic"

    size: Change = Field(description="The rise in q, as in 30%.")
    years: Whole = Field(1, ge=0, le=100, description="How many years it lasts.")
    start: Whole | None = Field(None, description="Its first calendar year. Default: the first whole one.")

    def adjustment(self, simulation: Simulation) -> Adjustment:
        start = self._first_year(simulation)
        return Scaled(1 + self.size, years=Span(start, start + self.years - 1))

    def title(self, simulation: Simulation) -> str:
        lasting = f"{self.years} year{'s' * (self.years != 1)} from {self._first_year(simulation)}"
        return f"Pandemic: mortality {_moved(self.size)} for {lasting}"

    def _first_year(self, simulation: Simulation) -> int:
        return _start(self.start or simulation.valuation_year + math.ceil(simulation.elapsed), simulation)


class Improvement(Stress):
    """The pace of improvement changes after a year."""

    name: ClassVar[str] = "improvement"

    change: Change = Field(0.0, description="The change in its pace: -100% stops it, and 50% speeds it up.")
    extra: Number = Field(
        0.0, ge=-0.1, le=0.1, description="A further fall in mortality each year, as in 1%."
    )
    start: Whole | None = Field(
        None, description="The last calendar year that is unchanged. Default: the valuation year."
    )

    @model_validator(mode="after")
    def _says_how(self) -> Self:
        if not {"change", "extra"} & self.model_fields_set:
            raise LongevityError("give a change, as in -100% to stop it, or an extra.", "change")
        return self

    def adjustment(self, simulation: Simulation) -> Adjustment:
        return _Paced(_start(self.start, simulation) - simulation.valuation_year, 1 + self.change, self.extra)

    def title(self, simulation: Simulation) -> str:
        pace = f"{abs(self.change) * 100:g}% {'slower' if self.change < 0 else 'faster'}"
        parts = []
        if self.change or not self.extra:
            parts.append("stops" if self.change == -1 else pace)
        if self.extra:
            parts.append(f"{abs(self.extra) * 100:g}% a year {'more' if self.extra > 0 else 'less'}")
        return f"Improvement {' and '.join(parts)} after {_start(self.start, simulation)}"


class LifeExpectancy(Stress):
    """Every hazard is scaled so that one cohort's expectation of life shifts, in each population."""

    name: ClassVar[str] = "life-expectancy"

    years: Number = Field(ge=-20, le=20, description="The shift in the cohort expectation of life.")
    age: Whole | None = Field(None, ge=0, le=OLDEST_LIFE, description="That cohort's age. Default: 65.")

    def adjustment(self, simulation: Simulation) -> Adjustment:
        scenarios, age = simulation.block(0), self._age(simulation)
        if not scenarios.min_age <= age < simulation.max_age:
            raise LongevityError(f"age {age} is not from {scenarios.min_age} to below max_age.", "age")
        factors = []
        for population, _ in simulation.populations:
            own = scenarios.on(population)
            if own.lives().population in own.surfaces:  # it is the members who are to live longer
                own = own.lives()
            own.require_age(age)
            factors.append((population, self._factor(own.cohort_hazard(age, simulation.max_age - age + 1))))
        return _Proportional(tuple(factors))

    def title(self, simulation: Simulation) -> str:
        shift = f"{abs(self.years):g} year{'s' * (abs(self.years) != 1)}"
        return f"Life expectancy at {self._age(simulation)} {'down' if self.years < 0 else 'up'} {shift}"

    def _age(self, simulation: Simulation) -> int:
        youngest = max(forecaster.min_age for _, forecaster in simulation.populations)
        return max(min(65, simulation.max_age - 1), youngest) if self.age is None else self.age

    def _factor(self, hazards: Floats) -> float:
        """The search is in the factor's log, in which the expectation is nearly straight.

        It is the Illinois form of false position, which spares a report the import of SciPy.
        """

        @cache
        def expectation(log_factor: float) -> float:
            return float(expectations(_times(hazards, np.exp(log_factor)))[:, 0].mean())

        if not self.years:
            return 1.0
        target = expectation(0) + self.years
        if not 0.5 < target < hazards.shape[1] - 1.5:
            raise LongevityError(
                f"years: no mortality gives that cohort an expectation of life of {target:.1f} years.",
                "years",
            )
        near, far = 0.0, -self.years / 4
        while (expectation(far) - target) * self.years < 0 and abs(far) < 100:
            near, far = far, 2 * far
        near_gap, far_gap = expectation(near) - target, expectation(far) - target
        for _ in range(100):
            if abs(far_gap) < 1e-11 or far_gap == near_gap:
                break
            between = far - far_gap * (far - near) / (far_gap - near_gap)
            gap = expectation(between) - target
            near, near_gap = (far, far_gap) if gap * far_gap < 0 else (near, near_gap / 2)
            far, far_gap = between, gap
        return float(np.exp(far))


class Cohort(Stress):
    """q rises or falls by a share for those born in some years."""

    name: ClassVar[str] = "cohort"

    born: Annotated[Span, PlainValidator(_births)] = Field(description="The years of birth, as in 1945-1950.")
    change: Change = Field(description="The change in their q, as in -10%.")

    def adjustment(self, simulation: Simulation) -> Adjustment:
        return Scaled(1 + self.change, births=self.born)

    def title(self, simulation: Simulation) -> str:
        return f"Mortality {_moved(self.change)} for births in {self.born}"


STRESSES: dict[str, type[Stress]] = {
    kind.name: kind for kind in (Mortality, Pandemic, Improvement, LifeExpectancy, Cohort)
}
StressLike = Stress | str | Mapping[str, Any]

UNCHANGED = Scaled(1.0)
"""What a stress or a bump is measured from: adjusted paths are always worked out in double precision."""

SOLVENCY_SHOCK = Scaled(SHOCK)
"""Article 138 of the Solvency II Delegated Regulation: a permanent fall of 20% in mortality rates."""


def parse_stress(value: object) -> Stress:
    """From itself, "pandemic:size=30%,years=2", or a mapping with the key `stress`."""
    if isinstance(value, Stress):
        return value
    terms: list[tuple[Any, Any]]
    if isinstance(value, str) and "=" not in value.partition(":")[0]:
        names, terms = [value.partition(":")[0]], list(pairs(value.partition(":")[2], ",;"))
    else:
        given = list(value.items()) if isinstance(value, Mapping) else []
        names = [each for key, each in given if squash(key) == "stress"]
        terms = [(key, each) for key, each in given if squash(key) != "stress"]
    if len(names) != 1:
        raise LongevityError(
            f"{quoted(value)} is not a stress. Write one as mortality:change=-20%.", "stresses"
        )
    kind = STRESSES[match(names[0], STRESSES, "stress", key="stresses")]
    try:
        return kind(**kind.spelled(terms))
    except LongevityError as error:
        raise LongevityError(f"The stress {kind.name}: {error}", "stresses") from None


def standard_stresses(valuation_year: int, median_age: float) -> tuple[Stress, ...]:
    """The band of births is the five years around the plan's median age."""
    born = round(valuation_year - median_age)
    return (
        Mortality(change=-0.2),
        Mortality(change=-0.1),
        Mortality(change=0.1),
        Pandemic(size=0.3, years=2),
        Improvement(change=-1),
        Improvement(change=0.5),
        LifeExpectancy(years=1),
        Cohort(born=(born - 2, born + 2), change=-0.1),
    )


def _start(year: int | None, simulation: Simulation) -> int:
    first = simulation.valuation_year
    if year is not None and not first <= year <= first + OLDEST_LIFE:
        raise LongevityError(
            f"start is a calendar year from the valuation year, {first}, to {first + OLDEST_LIFE}; not {year}.",
            "start",
        )
    return first if year is None else year


def _moved(change: float) -> str:
    return f"{'down' if change < 0 else 'up'} {abs(change) * 100:g}%"
