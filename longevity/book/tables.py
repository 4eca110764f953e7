"""Lives on a table: its rates are the best estimate, and the population's model gives the risk around them.

On every path, the book's hazard in a cell is the population's times a multiple that is the same for all paths.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from longevity.book.base_year import rates_in
from longevity.mortality.links import CERTAIN
from longevity.mortality.projection.law import FEW_PATHS, Dynamics, Projection, Surface
from longevity.mortality.projection.noise import BLOCK, Noise
from longevity.mortality.scenarios.block import Population
from longevity.mortality.scenarios.simulation import Lives, Simulation
from longevity.mortality.scenarios.tails import Tailed
from longevity.support.arrays import Floats, Ints, frozen
from longevity.support.cache import cached

_LOWEST, _HIGHEST = 1e-12, 50.0  # a population's hazard is held within these, so that a multiple of it exists
_TOGETHER = 10  # cohorts that are always worked out together
_SOON = 2  # years; cohorts that are asked for more are worked out for life
_YEARS = 24  # whose hazards are held at a time


@dataclass(frozen=True)
class Table:
    projection: Projection
    carried_from: int | None = None  # its base year, if the population's improvement is to carry it on


@dataclass(frozen=True)
class OnTables(Lives):
    tables: tuple[Table, ...]  # each serves the ages below the first of the one before it
    oldest: int | None = None

    @property
    def youngest(self) -> int:
        return min(table.projection.ages.first for table in self.tables)

    @property
    def is_centred(self) -> bool:
        return all(table.carried_from is None for table in self.tables)

    def surface(
        self, population: Population, trend: Surface, noise: Noise, simulation: Simulation
    ) -> Surface:
        return _Book(self, trend, _reference(simulation, population), noise.paths)


def _reference(simulation: Simulation, population: Population) -> Simulation:
    """With no later population than the book's own, so that an instrument on another changes nothing."""
    count = [each for each, _ in simulation.populations].index(population.underlying) + 1
    reference = simulation.reference.of_populations(count)
    return reference if reference.paths else replace(reference, seed=0)  # so that it serves every seed


@dataclass(frozen=True, eq=False)
class _Book(Surface):
    lives: OnTables
    trend: Surface  # the population's, on the same paths
    reference: Simulation
    paths: int

    def hazard(self, ages: Ints, years: Ints) -> Floats:
        multiples = _multiples(self.lives, self.reference, ages, years - self.reference.valuation_year)
        result = _trend(self.trend, self.reference, ages, years)
        result *= np.where(np.isinf(multiples), 0, multiples).astype(result.dtype)[:, None]
        result[np.isinf(multiples)] = CERTAIN
        return result

    def prepare(self, last_year: int) -> None:
        self.trend.prepare(last_year)

    def in_single_precision(self) -> Surface:
        return replace(self, trend=self.trend.in_single_precision())


def _multiples(lives: OnTables, reference: Simulation, ages: Ints, times: Ints) -> Floats:
    """Infinite where death is certain. A file may have no other cohorts, and no more years, than are asked for."""
    result, cohorts, count = np.empty(len(ages)), ages - times, _TOGETHER if reference.has_model else 1
    for group in np.unique(cohorts // count).tolist():
        own, first = cohorts // count == group, group * count
        term = int(times[own].max()) + 1
        if reference.has_model:
            term = _SOON if term <= _SOON else max(term, reference.max_age + 1 - first)
        result[own] = _along(lives, reference, range(first, first + count), term)[
            times[own], cohorts[own] - first
        ]
    return result


def _trend(surface: Surface, simulation: Simulation, ages: Ints, years: Ints) -> Floats:
    """(cells, paths). Below the model's youngest age, the trend is that age's."""
    hazards = surface.hazard(np.maximum(ages, simulation.populations[-1][1].min_age), years)
    return np.clip(hazards, _LOWEST, _HIGHEST, out=hazards)


@cached(2_000)
def _along(lives: OnTables, reference: Simulation, cohorts: range, term: int) -> Floats:
    """The multiples along the cohorts that are of these ages in the valuation year: (years, cohorts)."""
    population, year = reference.populations[-1][0], reference.valuation_year
    times, places = np.indices((term, len(cohorts)))
    ages, years = np.maximum(cohorts.start + places + times, lives.youngest), year + times
    rates, multiples, served = (
        np.empty(ages.shape),
        np.full(ages.shape, np.nan),
        np.zeros(ages.shape, dtype=bool),
    )
    for table in lives.tables:
        if not (own := ~served & (ages >= table.projection.ages.first)).any():
            continue
        surface = table.projection.surface(Noise(), Dynamics(year))
        tailed = Tailed(surface, table.projection.ages, reference.tail, reference.max_age, 1)
        rates[own], served = tailed.hazard(ages[own], years[own])[:, 0], served | own
        if table.carried_from is not None:
            base = rates_in(table.carried_from, reference.central(), population)
            multiples[own] = rates[own] / np.clip(
                base[np.minimum(ages[own], len(base) - 1)], _LOWEST, _HIGHEST
            )
    multiples[rates >= CERTAIN] = np.inf
    improved = np.isnan(multiples)
    if improved.any():
        surface = reference.block(0).surfaces[population]
        if reference.paths > FEW_PATHS:
            surface = surface.in_single_precision()
        surface.prepare(int(years[improved].max()))
        alive = np.full((len(cohorts), min(reference.size, BLOCK)), 1 / min(reference.size, BLOCK))
        for first in range(0, term, _YEARS):
            if (own := improved & (times >= first) & (times < first + _YEARS)).any():
                trend = _trend(surface, reference, ages[own], years[own])
                multiples[own] = _centred(alive, trend, rates[own], places[own])
    return frozen(multiples)


def _centred(alive: Floats, hazards: Floats, rates: Floats, cohorts: Ints) -> Floats:
    """The multiples of `hazards`, (cells, paths), at which mean survival over each cell is that of `rates`.

    Survival is convex in the hazard, so paths that were merely scattered about the table would outlive it.
    `alive` holds each path's share of each cohort's survivors, and is carried on through the cells, in order.
    """
    if hazards.shape[1] == 1:
        return rates / hazards[:, 0]
    multiples, survivors = np.empty(len(rates)), np.empty(alive.shape[1])
    for cell, (cohort, rate) in enumerate(zip(cohorts.tolist(), rates.tolist(), strict=True)):
        shares, hazard = alive[cohort], hazards[cell].astype(float)
        mean = float(shares @ hazard)
        spread = float(np.multiply(shares, hazard, out=survivors) @ hazard) / mean**2 - 1
        multiple = rate / mean * (1 + min(rate * spread / 2, 0.1))
        for _ in range(20):  # Newton's method on the log of the mean, which is convex
            np.exp(np.multiply(hazard, -multiple, out=survivors), out=survivors)
            survivors *= shares
            total = max(float(survivors.sum()), 1e-300)
            excess = math.log(total) + rate
            multiple += excess * total / max(float(survivors @ hazard), 1e-300)
            if abs(excess) < 1e-4:
                break
        np.multiply(survivors, 1 / total, out=shares)
        multiples[cell] = multiple
    return multiples
