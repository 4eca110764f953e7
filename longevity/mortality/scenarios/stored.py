"""Scenarios that were read from a file, rather than drawn from a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from longevity.mortality.fitting.fit import Fit
from longevity.mortality.links import CERTAIN, hazard_from_q
from longevity.mortality.projection.law import Dynamics, Projection, Surface
from longevity.mortality.projection.noise import BLOCK, Noise, generator
from longevity.mortality.scenarios.block import Scenarios
from longevity.mortality.scenarios.sampling import SECTIONS, Sampling
from longevity.mortality.scenarios.simulation import Simulation
from longevity.mortality.settings import ProjectionSettings
from longevity.support.arrays import Floats, Ints, frozen
from longevity.support.cache import Cache
from longevity.support.errors import LongevityError
from longevity.support.notices import Notices
from longevity.support.values import Span, runs

FEWEST_GROUPS = 10  # in a file that is to be halved


class Cube(Protocol):
    """Death probabilities, (cells, paths): an array, or a file that is read a few cells at a time."""

    def __getitem__(self, index: tuple[Ints, slice], /) -> Floats: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioFile:
    """A cell is an age in a calendar year. Every path of every sex has every cell, and is equally likely."""

    name: str
    fingerprint: str
    ages: Ints  # (cells,)
    years: Ints  # (cells,)
    q: Mapping[str, Cube]  # by sex
    groups: Ints  # (paths,): paths that are not independent, such as an antithetic pair, share one
    strata: Ints  # (paths,): the members of a mixture, whose shares of the paths were fixed
    central: Mapping[str, Floats] = field(default_factory=dict)  # by sex: (cells,)
    sex_stated: bool = True
    max_age: int | None = None
    origin: Mapping[str, str] = field(default_factory=dict)  # the basis that it was exported from
    warnings: Notices = ()

    @property
    def paths(self) -> int:
        return len(self.groups)

    @property
    def age_span(self) -> Span:
        return Span(int(self.ages.min()), int(self.ages.max()))

    @property
    def year_span(self) -> Span:
        return Span(int(self.years.min()), int(self.years.max()))

    def choose(self, sex: str) -> str:
        """The key of `q` for a sex. One that the file lacks is refused only now that its rates are wanted."""
        if not self.sex_stated or sex in self.q:
            return sex if self.sex_stated else next(iter(self.q))
        raise LongevityError(
            f"{self.name} has no {sex} paths, only {' and '.join(self.q)}. "
            f"Set sex to {' or '.join(self.q)}, or use scenarios with every sex that is needed.",
            "sex",
        )

    def cells(self, ages: Ints, years: Ints) -> Ints:
        """The places of these cells. One that the file lacks is refused."""
        places = np.array(
            [self._places.get(cell, -1) for cell in zip(ages.tolist(), years.tolist(), strict=True)]
        )
        if places.min() < 0:
            raise self._lacking(int(ages[places.argmin()]), int(years[places.argmin()]))
        return places

    @cached_property
    def _places(self) -> dict[tuple[int, int], int]:
        cells = zip(self.ages.tolist(), self.years.tolist(), strict=True)
        return {cell: place for place, cell in enumerate(cells)}

    def _lacking(self, age: int, year: int) -> LongevityError:
        held = self.ages[self.years == year]
        has = (
            f"In that year it has ages {runs(held)}" if held.size else f"It has the years {runs(self.years)}"
        )
        remedy = "Use scenarios that cover it."
        if age < self.age_span.first:
            remedy = "Use scenarios that cover it: export them with `ages` starting lower."
        elif age > self.age_span.last and self.max_age is None:
            remedy = f"Add the older ages, or set max_age to {self.age_span.last + 1} to end all lives there."
        return LongevityError(
            f"{self.name} has no rate for age {age} in {year}. {has}. {remedy}", "scenarios"
        )


@dataclass(frozen=True, eq=False)
class StoredProjection(Projection):
    ages: Span
    first_year: int

    def surface(self, noise: Noise, dynamics: Dynamics) -> Surface:
        raise LongevityError("A file of scenarios has no model to draw more paths from.", "scenarios")


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredFit(Fit):
    """Stands where a fit would, so that a study need not know where its scenarios came from."""

    ages: Span

    def project(self, settings: ProjectionSettings) -> Projection:
        return StoredProjection(self.ages, self.last_year + 1)


@dataclass(frozen=True, kw_only=True)
class StoredSimulation(Simulation):
    """Mortality comes from the file. The seed still draws interest rates and individual deaths."""

    file: ScenarioFile
    half: int | None = None  # 0 or 1, for just that half of the file's paths

    def __post_init__(self) -> None:
        dynamics = self.dynamics
        if dynamics.tilt:
            raise LongevityError(
                f"{dynamics.tilt} changes a model's drift, and {self.file.name} holds paths, not a model. "
                "Use a distortion such as wang, or canonical.",
                "principle",
            )
        if dynamics.one_year or dynamics.volatility != 1:
            what = "A one-year value at risk" if dynamics.one_year else "Vega"
            raise LongevityError(f"{what} needs a model, and {self.file.name} holds only paths.", "scenarios")

    @property
    def is_deterministic(self) -> bool:
        return self.file.paths == 1

    @property
    def has_model(self) -> bool:
        return False

    def first_paths(self, count: int) -> Self:
        """All of them, since a file's first paths need not be typical."""
        return self

    def fresh(self) -> Self:
        if self.is_deterministic:
            return super().fresh()
        raise LongevityError(
            f"{self.file.name} has no paths but its own, and no model to draw more.", "scenarios"
        )

    def halves(self) -> tuple[Self, Self]:
        """The file's groups of paths are dealt out at random, in case it is sorted."""
        if self.is_deterministic or not self.paths:
            return self, super().fresh()
        if len(np.unique(self.file.groups)) < FEWEST_GROUPS:
            raise LongevityError(
                f"{self.file.name} has fewer than {FEWEST_GROUPS} independent groups of paths, too few to "
                "choose a hedge on some and judge it on the others.",
                "scenarios",
            )
        first, second = (len(_half(self.file, half)) for half in (0, 1))
        return replace(self, half=0, paths=first), replace(super().fresh(), half=1, paths=second)

    @cached_property
    def sampling(self) -> Sampling:
        if self.is_deterministic or not self.paths:
            return Sampling(self.size)
        groups, strata = _numbered(self.file.groups[self._rows]), _numbered(self.file.strata[self._rows])
        if np.array_equal(groups, np.arange(self.size) // 2) and not strata.any():
            return Sampling(self.size)
        return _Grouped(self.size, strata, groups)

    @cached_property
    def _rows(self) -> Ints:
        """The file's paths that it uses. A file of one path repeats it."""
        return np.arange(self.size) % self.file.paths if self.half is None else _half(self.file, self.half)

    def _make(self, number: int, store: Cache[Floats], pairs: Ints | None = None) -> Scenarios:
        return _StoredScenarios(**vars(super()._make(number, store, pairs)))

    def _surface(self, place: int, noise: Noise, number: int) -> Surface:
        rows = self._rows[number * BLOCK : (number + 1) * BLOCK]
        return _Read(self.file, self.populations[place][0].sex, rows, self.max_age)

    def _central(self, forecaster: object, noise: Noise) -> Surface:
        sex = next(population.sex for population, each in self.populations if each is forecaster)
        return _Read(self.file, sex, None, self.max_age)


def _numbered(labels: Ints) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _dealt(groups: Ints, hands: int) -> Ints:
    """The hand that each path's group falls to. The deal is always the same."""
    numbers = _numbered(groups)
    return generator(0, "deal").permutation(int(numbers.max()) + 1)[numbers] % hands


def _half(file: ScenarioFile, half: int) -> Ints:
    return np.flatnonzero(_dealt(file.groups, 2) == half)


class _Grouped(Sampling):
    """Its members and refits are given for each path, and not for each pair."""

    @cached_property
    def members(self) -> Ints:
        assert self.pair_members is not None
        return self.pair_members

    @cached_property
    def units(self) -> Ints:
        assert self.pair_refits is not None
        return self.pair_refits

    @cached_property
    def sections(self) -> list[Ints | slice]:
        count = max(min(SECTIONS, self.paths // 4, int(self.units.max()) + 1), 1)
        hands = _dealt(self.units, count)
        return [np.flatnonzero(hands == hand) for hand in range(count)]


@dataclass(frozen=True, eq=False)
class _Read(Surface):
    file: ScenarioFile
    sex: str
    rows: Ints | None  # ascending; None for the central path
    max_age: int

    def hazard(self, ages: Ints, years: Ints) -> Floats:
        result = np.full((len(ages), 1 if self.rows is None else len(self.rows)), CERTAIN)
        if (alive := ages < self.max_age).any():
            result[alive] = hazard_from_q(self._q(self.file.cells(ages[alive], years[alive])))
        return result

    def _q(self, cells: Ints) -> Floats:
        sex = self.file.choose(self.sex)
        cube, rows = self.file.q[sex], self.rows
        if rows is not None:
            run = cube[cells, slice(int(rows[0]), int(rows[-1]) + 1)]
            return run if run.shape[1] == len(rows) else np.take(run, rows - rows[0], axis=1)
        if sex in self.file.central:
            return self.file.central[sex][cells].reshape(-1, 1)
        return np.array([np.median(cube[cell, slice(0, self.file.paths)], axis=1) for cell in cells[:, None]])


class _StoredScenarios(Scenarios):
    def _require_old_enough(self, age: float) -> None:
        if age + 1e-9 < self.min_age and not self.population.role:  # the file's refusal says what it has
            self.surfaces[self.population].hazard(np.array([int(age)]), np.array([self.valuation_year]))
        super()._require_old_enough(age)

    def _of_cohort(self, name: str, age: int, term: int, make: Callable[[int, int], Floats]) -> Floats:
        try:
            return super()._of_cohort(name, age, term, make)
        except LongevityError:
            # It may have looked further ahead than it was asked to, and than the file goes.
            return frozen(make(age, term))
