"""A recipe for scenarios. It is small and pickles, so any worker can make any block of paths."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self, TypeVar

import numpy as np

from longevity.mortality.data import MortalityData
from longevity.mortality.projection.coupling import NO_INNOVATIONS, mixing
from longevity.mortality.projection.law import Dynamics, Projection, Surface
from longevity.mortality.projection.noise import (
    BLOCK,
    COHORT,
    DRIFT,
    PAIRS,
    PERIOD,
    Mixing,
    Noise,
    array_store,
)
from longevity.mortality.projection.relation import Course, Related, Relation
from longevity.mortality.scenarios.block import MEMBER, Adjustment, Divisible, Frame, Population, Scenarios
from longevity.mortality.scenarios.forecaster import Forecaster, Member
from longevity.mortality.scenarios.mixtures import Blend, Centre, Mixture, Part
from longevity.mortality.scenarios.revised import Unrevealed
from longevity.mortality.scenarios.sampling import Sampling, pair_points
from longevity.mortality.scenarios.tails import Tailed
from longevity.rates.curves import Curve
from longevity.support.arrays import Floats, Ints
from longevity.support.cache import MEGABYTE, Cache, cached
from longevity.support.errors import LongevityError
from longevity.support.work import report, spread

R = TypeVar("R")

FEWEST_PATHS, MOST_PATHS = 20, 5_000_000
KEPT_PATHS = 100_000  # a larger simulation keeps nothing from one block to the next
_HELD_CELLS, _HANDED_CELLS = 56_000_000, 1_000_000
_PART = 840  # the most pairs in a part of a block
_ARRAYS = array_store(384)

# Once glibc has freed a block this large, it reuses smaller ones. Until then it gives each back to the system,
# and a third of a plan's time goes on page faults. The block is never touched, so it costs nothing elsewhere.
np.empty(24 * MEGABYTE, dtype=np.uint8)

LEVEL, BASIS = BOOK_RISKS = "level", "basis"
"""The book's own risks: that its level of mortality is not as estimated, and that it drifts from the population."""


class Lives(ABC):
    """The mortality of one kind of life in the book. Write one as a frozen dataclass, which must pickle."""

    oldest: int | None  # the last age at which a life can be taken on, if there is one

    @property
    @abstractmethod
    def youngest(self) -> int | None:
        """The first age of their table; None if they are on the population's rates."""

    @property
    @abstractmethod
    def is_centred(self) -> bool:
        """Whether their mean survival is that of their central path."""

    @property
    def risks(self) -> frozenset[str]:
        """Those of BOOK_RISKS that they have."""
        return frozenset()

    def without(self, risk: str) -> Self:
        return self

    @abstractmethod
    def surface(
        self, population: Population, trend: Surface, noise: Noise, simulation: "Simulation"
    ) -> Surface:
        """Their hazards on the paths of `noise`, on which the population's are `trend`."""


@dataclass(frozen=True)
class Simulation:
    """The first population's numbers never depend on the later ones, which are correlated with it."""

    populations: tuple[tuple[Population, Forecaster], ...]
    home: Population
    dynamics: Dynamics
    paths: int  # 0 is the central projection: one path with no shocks
    seed: int
    tail: str = "kannisto"
    max_age: int = 120
    adjustments: tuple[Adjustment, ...] = ()
    distortion: Callable[[Floats], Floats] | None = None
    first_block: int = 0
    observed: tuple[tuple[Population, MortalityData], ...] = ()
    book: tuple[tuple[Population, Lives], ...] = ()  # those of the kinds of life in `roles` that are needed
    roles: frozenset[str] = frozenset()
    relations: tuple[tuple[int, Relation], ...] = ()  # the places of those that follow an earlier one
    elapsed: float = 0.0
    inflation: Curve | None = None
    supplied: Hashable = None  # by the engine, for contracts on members
    assumed: "Simulation | None" = (
        None  # the model that the book's tables are set against, if it is not this one
    )

    @property
    def valuation_year(self) -> int:
        return self.dynamics.valuation_year

    @cached_property
    def frame(self) -> Frame:
        return Frame(
            self.home,
            self.valuation_year,
            self.max_age,
            self.elapsed,
            self.roles,
            self.inflation,
            self.supplied,
        )

    @property
    def has_model(self) -> bool:
        """Whether its paths can be drawn again under other dynamics. Those of a file cannot."""
        return True

    @property
    def size(self) -> int:
        """The number of paths that its blocks hold."""
        return self.paths or 1

    @property
    def block_count(self) -> int:
        return -(-self.size // BLOCK)

    def central(self) -> Self:
        return replace(self, paths=0)

    @property
    def is_deterministic(self) -> bool:
        return all(forecaster.is_deterministic for _, forecaster in self.populations)

    @property
    def book_risks(self) -> frozenset[str]:
        return frozenset(risk for _, lives in self.book for risk in lives.risks)

    def without(self, risk: str) -> Self:
        """The same paths, with one of BOOK_RISKS taken as known."""
        return replace(self, book=tuple((each, lives.without(risk)) for each, lives in self.book))

    def without_repeats(self) -> Self:
        """Itself, or its one central path if all its paths would be the same."""
        return self.central() if self.is_deterministic and not self.book_risks else self

    def fresh(self) -> Self:
        """The same law on other, independent paths."""
        return replace(self, first_block=self.first_block + 1_000_000)

    def halves(self) -> tuple[Self, Self]:
        """Paths to choose on, and independent ones to judge on."""
        return self, self.fresh()

    @cached_property
    def reference(self) -> "Simulation":
        """The first block of real-world paths. The book is set against it, and then every other path follows."""
        own = self.assumed or self
        dynamics = Dynamics(own.valuation_year, volatility=self.dynamics.volatility)
        unwrapped = replace(own, adjustments=(), distortion=None, inflation=None, supplied=None)
        return replace(
            unwrapped, dynamics=dynamics, paths=min(own.paths, BLOCK) if self.paths else 0, first_block=0
        )

    def of_populations(self, count: int) -> Self:
        """Its first populations alone, on the same paths: no book, no date within the year, nothing adjusted."""
        kept = dict(self.populations[:count])
        return replace(
            self,
            populations=self.populations[:count],
            observed=tuple(each for each in self.observed if each[0] in kept),
            relations=tuple(each for each in self.relations if each[0] < count),
            book=(),
            roles=frozenset(),
            elapsed=0.0,
            inflation=None,
            supplied=None,
            assumed=None,
            adjustments=(),
            distortion=None,
        )

    def first_paths(self, count: int) -> Self:
        """At most so many, for a figure that needs few. The book stays as it was set against all of them."""
        if count >= self.paths:
            return self
        return replace(self, paths=count, assumed=self.assumed or (self if self.book else None))

    def adjusted(self, adjustment: Adjustment) -> Self:
        return replace(self, adjustments=(*self.adjustments, adjustment))

    def block(self, number: int) -> Scenarios:
        if self.paths > KEPT_PATHS:
            scenarios = self._make(number, array_store(96))
        else:
            plain = (
                replace(self, adjustments=(), distortion=None, inflation=None, supplied=None)
                if self._is_wrapped
                else self
            )
            scenarios = _kept_block(plain, number)
        if self._is_wrapped:
            return replace(
                scenarios, adjustments=self.adjustments, distortion=self.distortion, frame=self.frame
            )
        return scenarios

    def first_year(self, population: Population) -> int:
        """The first that is projected."""
        return max(each.projection.first_year for each in dict(self.populations)[population].members)

    def revised_block(self, block: int, year: int) -> Scenarios:
        if not (self.has_model or self.is_deterministic):
            raise LongevityError(
                "This contract settles on a forecast that is revised at maturity, and a file of scenarios has no "
                "model to revise it with. Remove scenarios.",
                "scenarios",
            )
        return replace(self, dynamics=replace(self.dynamics, revised_in=year)).block(block - self.first_block)

    def map(self, task: Callable[[Scenarios], R], stage: str = "Simulating") -> Iterator[R]:
        """`task` of each block in turn; on the executor, if there is one, so it must pickle."""
        if self.block_count == 1:
            report(stage)
            return iter([task(self.block(0))])
        return spread(partial(_on_block, self, task), range(self.block_count), stage)

    def collect(self, task: Callable[[Scenarios], Floats], stage: str = "Simulating") -> Floats:
        """The blocks' results, each (paths, …), as one array."""
        blocks = self.map(task, stage)
        first = next(blocks)
        if self.block_count == 1:
            return first
        result = np.empty((self.size, *first.shape[1:]), order="F")
        result[:BLOCK] = first
        for number, each in enumerate(blocks, 1):
            result[number * BLOCK : (number + 1) * BLOCK] = each
        return result

    def columns(self, task: Callable[[Scenarios], Floats], count: int) -> Iterator[tuple[slice, Floats]]:
        """`task`'s `count` columns, a few at a time, each over all the paths: for quantiles and ranks.

        If they would not fit in the memory set aside, the paths are simulated again for each part of them.
        """
        held, step = max(_HELD_CELLS // self.size, 1), max(_HANDED_CELLS // self.size, 1)
        for start in range(0, count, held):
            values = self.collect(partial(_some_columns, task, slice(start, start + held)))
            for first in range(0, values.shape[1], step):
                part = values[:, first : first + step]
                columns = slice(start + first, start + first + part.shape[1])
                # A copy, so that the caller's hold on it does not keep this pass alive through the next.
                yield columns, np.array(part) if held < count else part
            del values, part

    @cached_property
    def sampling(self) -> Sampling:
        """Which paths are independent of which, for standard errors."""
        forecaster, is_balanced = self.populations[0][1], self._balanced_from is not None
        if not self.paths or (len(forecaster.members) == 1 and not forecaster.members[0].refits):
            return Sampling(self.size, is_balanced=is_balanced)
        points = np.concatenate([self._points(number) for number in range(self.block_count)])
        members, refits = forecaster.allocate(points)
        return Sampling(self.size, members, refits if forecaster.members[0].refits else None, is_balanced)

    def models_of_block(self, block: int) -> Ints:
        """A number for each path, which is the same where every population is taken from the same model."""
        number = block - self.first_block
        points = self._points(number)
        models = np.zeros(len(points), dtype=np.int64)
        for _, forecaster in self.populations:
            models = models * len(forecaster.members) + forecaster.allocate(points)[0]
        return np.repeat(models, 2)[: self._paths_in(number)]

    def within_models(self, values: Floats) -> Floats:
        """Each path's value, less the mean of the paths that take every population from the same models."""
        models = [self.models_of_block(self.first_block + number) for number in range(self.block_count)]
        strata = np.unique(np.concatenate(models), return_inverse=True)[1][: len(values)]
        result: Floats = values - (np.bincount(strata, values) / np.bincount(strata))[strata]
        return result

    @property
    def _balanced_from(self) -> int | None:
        projection = self.populations[0][1].members[0].projection
        return projection.first_year if projection.is_balanced else None

    @property
    def _is_wrapped(self) -> bool:
        return bool(self.adjustments) or any(
            each is not None for each in (self.distortion, self.inflation, self.supplied)
        )

    def _paths_in(self, number: int) -> int:
        return min(BLOCK, self.size - number * BLOCK)

    def _points(self, number: int) -> Floats:
        return pair_points(self.first_block + number)[: (self._paths_in(number) + 1) // 2]

    def _parts(self, number: int, store: Cache[Floats]) -> list[tuple[Ints, Scenarios]]:
        """Each refit's paths stay together, since it has a surface of its own."""
        forecaster, points = self.populations[0][1], self._points(number)
        order = np.argsort(points) if forecaster.members[0].refits else np.arange(len(points))
        groups = [np.sort(each) for each in np.array_split(order, -(-len(order) // _PART))]
        return [
            (_paths_of(pairs, self._paths_in(number)), self._make(number, store, pairs)) for pairs in groups
        ]

    def _make(self, number: int, store: Cache[Floats], pairs: Ints | None = None) -> Scenarios:
        """The block, or with `pairs` just that part of it."""
        paths, dynamics = self._paths_in(number), self.dynamics
        noise = Noise(
            self.seed,
            self.first_block + number,
            slice((paths + 1) // 2) if self.paths else None,
            paths,
            scale=dynamics.volatility,
            only_year=dynamics.valuation_year if dynamics.one_year else None,
            first_unseen=dynamics.revised_in,
            balanced_from=self._balanced_from,
            store=store,
        )
        if pairs is not None:
            run = slice(pairs[0], pairs[-1] + 1) if np.ptp(pairs) < len(pairs) else pairs
            noise = replace(noise, pairs=run, paths=len(_paths_of(pairs, paths)))
        surfaces = {
            population: self._surface(place, noise, number)
            if self.paths
            else self._central(forecaster, noise)
            for place, (population, forecaster) in enumerate(self.populations)
        }
        for place, relation in self.relations if self.paths else ():
            own, reference = (
                Course(surfaces[population], self._central(forecaster, Noise()), forecaster.min_age)
                for population, forecaster in (self.populations[place], self.populations[relation.reference])
            )
            surfaces[self.populations[place][0]] = Related(own, reference, relation.drawn(noise, place))
        min_ages = {population: forecaster.min_age for population, forecaster in self.populations}
        for population, lives in self.book:
            surfaces[population] = lives.surface(population, surfaces[population.underlying], noise, self)
            if lives.youngest is not None:
                min_ages[population] = lives.youngest
        is_centred = self.paths and MEMBER in self.roles and all(lives.is_centred for _, lives in self.book)
        last_ages = {population: lives.oldest for population, lives in self.book if lives.oldest is not None}
        # A forecast is of the members, if they were asked for.
        first, _ = (self.book or self.populations)[0]
        is_divisible = all(each.members[0].projection.is_divisible for _, each in self.populations)
        if pairs is None and is_divisible and paths > 2 * _PART:
            surfaces = Divisible(surfaces, partial(self._parts, number, store))
        return Scenarios(
            surfaces,
            self.frame,
            first,
            noise,
            object(),
            min_ages,
            last_ages,
            dict(self.observed),
            self.reference if is_centred else None,
            source=self,
        )

    def _tailed(self, projection: Projection, noise: Noise) -> Surface:
        surface = projection.surface(noise, self.dynamics)
        if self.dynamics.tilt and self.elapsed:  # a price of risk acts on only the rest of the valuation year
            later = projection.surface(noise, replace(self.dynamics, valuation_year=self.valuation_year + 1))
            surface = Blend([(1 - self.elapsed, surface), (self.elapsed, later)])
        return Tailed(surface, projection.ages, self.tail, self.max_age, noise.paths)

    def _central(self, forecaster: Forecaster, noise: Noise) -> Surface:
        if forecaster.joined:
            weights = np.array([each.weight for each in forecaster.members])
            each_member = replace(noise, paths=len(weights), variants=np.arange(len(weights)))
            return Centre(weights, self._tailed(forecaster.joined, each_member))
        parts = [(member.weight, self._tailed(member.projection, noise)) for member in forecaster.members]
        return parts[0][1] if len(parts) == 1 else Blend(parts)

    def _surface(self, place: int, noise: Noise, number: int) -> Surface:
        """Pairs of paths that share their members, in this population and those before it, form one part."""
        *earlier, last = forecasters = [forecaster for _, forecaster in self.populations[: place + 1]]
        if all(len(each.members) == 1 or each.joined for each in earlier) and not last.members[0].refits:
            own = replace(
                noise, population=place, mixings=self._mixings([each.members[0] for each in forecasters])
            )
            if len(last.members) == 1:
                return self._tailed(last.members[0].projection, own)
            if last.joined and self.dynamics.revised_in is None:
                variants = np.repeat(last.allocate(self._points(number)[noise.pairs])[0], 2)
                return self._tailed(last.joined, replace(own, variants=variants[: noise.paths]))
        in_block = np.arange(PAIRS)[noise.pairs]
        allocations = [each.allocate(self._points(number)[in_block]) for each in forecasters]
        columns = [chosen for chosen, _ in allocations] + [allocations[-1][1]]
        codes = np.ravel_multi_index(columns, [int(column.max()) + 1 for column in columns])
        order = np.argsort(codes, kind="stable")
        parts = []
        for pairs in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            *chosen, refit = (int(column[pairs[0]]) for column in columns)
            members = [each.members[i] for each, i in zip(forecasters, chosen, strict=True)]
            paths, mixings = _paths_of(pairs, noise.paths), self._mixings(members)
            own = replace(noise, pairs=in_block[pairs], paths=len(paths), population=place, mixings=mixings)
            projection = members[-1].refits[refit] if members[-1].refits else members[-1].projection
            surface = self._tailed(projection, own)
            if (year := self.dynamics.revised_in) is not None:
                certain, real = (
                    Noise(store=noise.store),
                    replace(self, dynamics=Dynamics(self.valuation_year)),
                )
                centres = real._tailed(projection, certain), real._central(forecasters[-1], certain)
                surface = Unrevealed(surface, *centres, max(year, projection.first_year + 1))
            parts.append(Part(paths, surface))
        return Mixture(parts) if len(parts) > 1 else parts[0].surface

    def _mixings(self, members: Sequence[Member]) -> dict[str, Mixing]:
        """For the last of the members. A population that follows another draws its own part independently."""
        apart = dict(self.relations)
        return _mixings(*(None if place in apart else each.projection for place, each in enumerate(members)))


@cached(500)
def _mixings(*projections: Projection | None) -> dict[str, Mixing]:
    period = mixing([each.innovations if each else NO_INNOVATIONS for each in projections])
    cohort = mixing([each.cohort_innovations if each else NO_INNOVATIONS for each in projections])
    return {name: each for name, each in {PERIOD: period, DRIFT: period, COHORT: cohort}.items() if each}


def _paths_of(pairs: Ints, count: int) -> Ints:
    """The last pair of an odd `count` of paths has only one."""
    paths = (2 * pairs[:, None] + np.arange(2)).ravel()
    return paths[paths < count]


@cached(40)
def _kept_block(simulation: Simulation, number: int) -> Scenarios:
    return simulation._make(number, _store_for(simulation.seed) if simulation.paths else _ARRAYS)


@cached(1_000)
def _store_for(seed: int) -> Cache[Floats]:
    """A seed that is new has no use for the others' arrays, so a run of seeds takes no more memory than one."""
    _ARRAYS.clear()
    return _ARRAYS


def _on_block(simulation: Simulation, task: Callable[[Scenarios], R], number: int) -> R:
    return task(simulation.block(number))


def _some_columns(task: Callable[[Scenarios], Floats], columns: slice, scenarios: Scenarios) -> Floats:
    return task(scenarios)[:, columns]
