"""Scenarios: what contracts, portfolios and stresses see of future mortality."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from longevity.mortality import links
from longevity.mortality.data import MortalityData
from longevity.mortality.projection.law import Surface
from longevity.mortality.projection.noise import Noise
from longevity.mortality.projection.periods import accumulate
from longevity.rates.curves import Curve
from longevity.support.arrays import Floats, Ints, frozen, whole_years
from longevity.support.errors import LongevityError

MEMBER, DEFERRED, SPOUSE = ROLES = "member", "deferred", "spouse"
"""The kinds of life in the book. A deferred life is a member whose pension has not started."""

TABLE_KEYS = {MEMBER: "base_table", DEFERRED: "deferred_table", SPOUSE: "spouse_table"}

_STRIDE = 30


class Population(NamedTuple):
    """With a `role`, it is the book's lives of that kind, whose trend is this population's."""

    data: str
    sex: str
    role: str | None = None

    def other(self, sex: str | None = None, data: str | None = None) -> "Population":
        return Population(data or self.data, sex or self.sex)

    @property
    def underlying(self) -> "Population":
        return Population(self.data, self.sex)


@dataclass(frozen=True)
class Frame:
    """What a contract's cash flows depend on besides the rates themselves."""

    home: Population  # the basis's own
    valuation_year: int
    max_age: int
    elapsed: float = 0.0  # the share of the valuation year that has gone by the valuation date
    roles: frozenset[str] = frozenset()  # those whose lives have a mortality of their own
    inflation: Curve | None = None  # its discount factors are 1 over the price index
    supplied: Hashable = None  # by the engine, for contracts on members

    def lives(self, population: Population, role: str) -> Population:
        """Whose rates a life has: its role's, or else the members', or else the population's."""
        own = next((each for each in (role, MEMBER) if each in self.roles), None)
        return Population(population.data, population.sex, own if population.data == self.home.data else None)


class Adjustment(Hashable, Protocol):
    """A stress or a bump. Write one as a frozen dataclass: results are cached on its value."""

    def __call__(self, base: "Scenarios", ages: Ints, times: Ints) -> Floats:
        """The hazards (paths, cells) that replace `base.hazard(ages, times)`.

        Time 0 in `base` is 1 January of the valuation year, so each time is a calendar year.
        """


class Paths(Hashable, Protocol):
    """A simulation, as one of its blocks sees it."""

    def block(self, number: int) -> "Scenarios": ...

    def central(self) -> Self: ...

    def first_paths(self, count: int) -> Self: ...

    def first_year(self, population: Population) -> int: ...

    def revised_block(self, block: int, year: int) -> "Scenarios": ...


class Divisible(dict[Population, Surface]):
    """A block's surfaces, where the same paths can also be had in parts: their places, and their scenarios."""

    def __init__(
        self, surfaces: Mapping[Population, Surface], parts: Callable[[], Sequence[tuple[Ints, "Scenarios"]]]
    ) -> None:
        super().__init__(surfaces)
        self.parts = cache(parts)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """One block of paths, for one population of several that share them. Results are read-only.

    Ages are exact, and times are years from time 0, the valuation date. The force of mortality is constant in
    each cell of age and calendar year. Only factor paths are held; cells are worked out when asked for.
    """

    surfaces: Mapping[Population, Surface]
    frame: Frame
    population: Population
    noise: Noise  # the first population's, on all the block's paths
    token: Hashable  # stands for the surfaces and the noise in caches
    min_ages: Mapping[Population, int] = field(default_factory=dict)
    last_ages: Mapping[Population, int] = field(default_factory=dict)  # at which a table can take a life
    observed: Mapping[Population, MortalityData] = field(default_factory=dict)
    centre: Paths | None = None  # if the book's mean is to be its tables': the paths on which it is made so
    adjustments: tuple[Adjustment, ...] = ()
    distortion: Callable[[Floats], Floats] | None = None  # of each survival curve; hashable
    home: Population | None = None  # a contract's own, in place of the basis's
    start_year: int | None = None  # if set, time 0 is its 1 January, and not the valuation date
    source: Paths | None = (
        None  # the simulation that made it; None for paths that only record what is asked for
    )

    @property
    def paths(self) -> int:
        return self.noise.paths

    @property
    def valuation_year(self) -> int:
        """The calendar year that time 0 is in."""
        return self.start_year or self.frame.valuation_year

    @property
    def elapsed(self) -> float:
        """The share of that year that has gone by time 0."""
        return 0.0 if self.start_year else self.frame.elapsed

    @property
    def max_age(self) -> int:
        return self.frame.max_age

    @property
    def min_age(self) -> int:
        return self.min_ages.get(self.population, self.min_ages.get(self.population.underlying, 0))

    @property
    def table_key(self) -> str | None:
        """The key of the table that these lives are on, if any."""
        role = self.population.role
        return TABLE_KEYS[role] if role and self.population in self.min_ages else None

    def of(self, sex: str | None = None, data: str | None = None) -> Self:
        """The same paths for another population. What is left out is the contract's own, or else the basis's."""
        return self.on((self.home or self.frame.home).other(sex, data))

    def lives(self, role: str = MEMBER) -> Self:
        """The same paths for the book's lives of this sex."""
        return self.on(self.frame.lives(self.population, role))

    def on(self, population: Population) -> Self:
        return self if population == self.population else replace(self, population=population)

    def at_home_in(self, sex: str | None, data: str | None) -> Self:
        """As a contract on this population sees them."""
        population = self.frame.home.other(sex, data)
        if population == self.population == (self.home or self.frame.home):
            return self
        return replace(self, population=population, home=population)

    def from_year(self, year: int) -> Self:
        """With time 0 on 1 January of a year, so that whole times are calendar years."""
        return self if year == self.valuation_year and not self.elapsed else replace(self, start_year=year)

    def revised(self, year: int) -> Self:
        """The same paths until 1 January of a year, and from then on the forecast that each would lead to."""
        if self.source is None or self.noise.is_central or self.noise.only_year is not None:
            return self  # its later years are a forecast already
        other = self.source.revised_block(self.noise.block, year)
        return replace(self, surfaces=other.surfaces, noise=other.noise, token=other.token)

    def adjusted(self, adjustment: Adjustment) -> Self:
        """The same paths with every population's hazards changed. Death at `max_age` stays certain."""
        return replace(self, adjustments=(*self.adjustments, adjustment))

    def hazard(self, ages: ArrayLike, times: ArrayLike) -> Floats:
        """The mean force of mortality in the year from each pair of a whole age and time: (paths, pairs)."""
        if self.distortion is not None:
            return links.hazard_from_q(self.q(ages, times))
        hazards = self.cells(ages, times)
        if not self.elapsed:
            return hazards
        later = self.cells(ages, np.add(times, 1))
        return hazards + self.elapsed * (later - hazards)

    def q(self, ages: ArrayLike, times: ArrayLike) -> Floats:
        """The chance of dying in that year: (paths, pairs). Under a distortion, on the cohort's distorted curve."""
        if self.distortion is None:
            return links.q_from_hazard(self.hazard(ages, times))
        columns = []
        for age, time in np.broadcast(ages, times):
            if int(age) < int(time):
                raise LongevityError(
                    f"Those aged {age} in {self.valuation_year + int(time)} are not yet born, so they have no "
                    "survival curve to distort. Shorten the term, or set distort to scenarios.",
                    "distort",
                )
            before, after = self.survival_at(int(age) - int(time), [time, time + 1]).T
            columns.append(1 - np.divide(after, before, out=np.zeros(self.paths), where=before > 0))
        return np.array(columns).T

    def survival(self, age: float, term: int) -> Floats:
        """S(1) … S(term) for a life of this age at time 0: (paths, years)."""
        if age % 1 or self.elapsed:
            return self.survival_at(age, np.arange(1, term + 1))
        self.require_age(age)
        return self._of_cohort("survival", int(age), int(term), self._survival)

    def survival_at(self, age: float, times: ArrayLike, factor: float = 1.0) -> Floats:
        """S at any times, with q multiplied by `factor`: (paths, times)."""
        t = np.asarray(times, dtype=float)
        term = max(math.ceil(t.max()), 1)
        is_plain = not (age % 1 or self.elapsed) and factor == 1
        if is_plain and t[0] >= 1 and t.tolist() == list(range(int(t[0]), term + 1)):
            return self.survival(age, term)[:, int(t[0]) - 1 :]
        return self.survival_from(self.total_hazard(age, t, factor))

    def total_hazard(self, age: float, times: Floats, factor: float = 1.0, since: float = 0.0) -> Floats:
        """From the time `since` to each of some later ones, before any distortion: (times, paths)."""
        self.require_age(age + since)
        # On 1 January the life was between two whole ages. Each year it has one cohort's rate until its
        # birthday, and the next older cohort's after it.
        younger, fraction = divmod(age - self.elapsed, 1)
        start = self.elapsed + since
        ends = np.append(times + self.elapsed, start) if start else times
        term = max(int(whole_years(ends.max())), 1)

        def diagonal(cohort: float) -> Floats:
            hazards = self.cohort_hazard(int(cohort), term).T
            return hazards if factor == 1 else links.scaled_q(hazards, factor)

        year = np.minimum(ends.astype(int), term - 1)
        part = (ends - year)[:, None]
        before_birthday = diagonal(younger)
        totals = np.zeros((term + 1, self.paths))
        totals[1:] = (1 - fraction) * before_birthday
        result = before_birthday[year]
        result *= np.minimum(part, 1 - fraction)
        if fraction:
            after_birthday = diagonal(younger + 1)
            totals[1:] += fraction * after_birthday
            result += np.maximum(part - (1 - fraction), 0) * after_birthday[year]
        result += accumulate(totals)[year]
        since_start: Floats = result[:-1] - result[-1] if start else result
        return since_start

    def survival_from(self, totals: Floats) -> Floats:
        """(paths, times), from total hazards (times, paths), which it overwrites."""
        survival = np.exp(np.negative(totals, out=totals), out=totals).T
        return survival if self.distortion is None else self.distortion(survival)

    def cohort_hazard(self, age: int, term: int) -> Floats:
        """The cells (age + u, u) for u = 0 … term − 1, before any distortion: (paths, years).

        Below the youngest age they are that age's, for a caller who needs only the later ones.
        """
        return self._of_cohort("hazard", age, term, self._diagonal)

    def kept(self, owner: Hashable, make: Callable[[], Floats]) -> Floats:
        """An array that depends on these paths and on `owner` alone, kept while there is room."""
        key = self.token, self.adjustments, self.distortion, owner
        return self.noise.store.get(key, lambda: frozen(make()))

    def require_age(self, age: float) -> None:
        """Refuses a life of an age that these rates do not cover."""
        self._require_old_enough(age)
        if age > (last := self.last_ages.get(self.population, self.max_age)) + 1:
            key = TABLE_KEYS[str(self.population.role)]
            raise LongevityError(
                f"Age {age:g} is past the last age of {key}, {last}. Use a table that covers it.", key
            )

    def _require_old_enough(self, age: float) -> None:
        if age + 1e-9 >= self.min_age:
            return
        if key := self.table_key:
            remedy = (
                "Use a table that covers it, or for a life whose pension has not started set deferred_table."
            )
            raise LongevityError(
                f"Age {age:g} is below the first age of {key}, {self.min_age}. {remedy}", key
            )
        raise LongevityError(
            f"Age {int(age)} is below the model's youngest age, {self.min_age}. Start `ages` lower, or "
            "use data or a table with that age.",
            "ages",
        )

    def parts(self) -> list[tuple[Ints, Self]]:
        """The same paths, with their places, in parts that are quicker for work on very many cells.

        They depend on the simulation alone, and may be worked on at the same time.
        """
        if not isinstance(self.surfaces, Divisible):
            return [(np.arange(self.paths), self)]
        return [
            (paths, replace(self, surfaces=part.surfaces, noise=part.noise, token=part.token))
            for paths, part in self.surfaces.parts()
        ]

    def in_single_precision(self) -> Self:
        """The same paths, whose hazards may have only seven digits, where that is quicker."""
        surface = self.surfaces[self.population].in_single_precision()
        return replace(self, surfaces={self.population: surface}, token=(self.token, np.float32))

    def prepare(self, last_time: int) -> None:
        """A hint that calendar years up to this one are about to be asked for, one after another."""
        self.surfaces[self.population].prepare(self.valuation_year + last_time)

    def cells(self, ages: ArrayLike, times: ArrayLike) -> Floats:
        """The hazards of whole ages in calendar years, counted from that of time 0: (paths, cells)."""
        x, t = np.asarray(ages, dtype=np.int64), np.asarray(times, dtype=np.int64)
        if x.shape != t.shape:
            x, t = x + 0 * t, t + 0 * x  # several times quicker than broadcast_arrays
        x, t = x.ravel(), t.ravel()
        self._require_old_enough(x.min())
        if not self.adjustments:
            return self.surfaces[self.population].hazard(x, t + self.valuation_year).T
        year = self.frame.valuation_year
        base = replace(self, adjustments=self.adjustments[:-1], distortion=None).from_year(year)
        result = self.adjustments[-1](base, x, t + self.valuation_year - year)
        return np.where(x >= self.max_age, links.CERTAIN, result) if x.max() >= self.max_age else result

    def _diagonal(self, age: int, term: int) -> Floats:
        times = np.arange(term)
        return self.cells(np.maximum(age + times, self.min_age), times)

    def _survival(self, age: int, term: int) -> Floats:
        hazards = self._diagonal(age, term).T
        return self.survival_from(accumulate(hazards.copy() if self.adjustments else hazards))

    def _of_cohort(self, name: str, age: int, term: int, make: Callable[[int, int], Floats]) -> Floats:
        key = (self.token, self.population, self.adjustments, self.distortion, name, age, self.valuation_year)
        kept = self.noise.store.peek(key)
        if kept is None or kept.shape[1] < term:
            # A cohort that is asked for a second, longer term will be asked again, so it gets a good stride more.
            life = self.max_age - age
            length = term if kept is None else max(term, min(life, _STRIDE) if term <= _STRIDE else life)
            kept = self.noise.store.put(key, frozen(make(age, length)))
        return kept[:, :term]
