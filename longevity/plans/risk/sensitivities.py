"""Derivatives of a value, on common random numbers and with strikes held fixed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from longevity.contracts.cashflows import Valuation
from longevity.contracts.contract import Contract
from longevity.contracts.members import Supplied
from longevity.contracts.outline import Outline
from longevity.mortality import links
from longevity.mortality.scenarios.block import Adjustment, Population, Scenarios
from longevity.mortality.scenarios.simulation import Simulation
from longevity.plans.options import SensitivityOptions
from longevity.plans.risk.outcomes import horizon
from longevity.plans.risk.stresses import UNCHANGED, Scaled, hazards_of
from longevity.plans.valuation.gradient import Gradient
from longevity.plans.valuation.portfolio import Portfolio, Undiscounted
from longevity.pricing.market import Market
from longevity.rates.curves import Curve
from longevity.support.ages import HIGHEST_MAX_AGE
from longevity.support.arrays import Floats, Ints, whole_years
from longevity.support.values import SEXES, Span
from longevity.support.work import report

KEY_SHIFT = 0.0001  # a key q-duration (Li and Luo, 2012) is measured by adding a basis point to q
LAST_KEY_AGE = 85
_BUMP = 1e-5
_BUMP_CELLS = 1_500_000


class Key(NamedTuple):
    """One of some ascending keys. Its shift falls to 0 at its neighbours, and is flat beyond the ends."""

    at: int
    among: tuple[int, ...]

    def weights(self, places: Ints) -> Floats:
        return np.interp(places, self.among, [float(each == self.at) for each in self.among])


@dataclass(frozen=True)
class KeyShift:
    """Adds to q around a key age; and, if they are given, around a key cohort and in some populations alone."""

    age: Key
    cohort: Key | None = None  # by age at the valuation date
    populations: frozenset[Population] | None = None

    def weights(self, population: Population, ages: Ints, times: Ints) -> Floats:
        """Each cell's share of the shift."""
        if self.populations is not None and population not in self.populations:
            return np.zeros(len(ages))
        return self.age.weights(ages) * (self.cohort.weights(ages - times) if self.cohort else 1)

    def __call__(self, base: Scenarios, ages: Ints, times: Ints) -> Floats:
        hazards = hazards_of(base, ages, times)
        shifts = KEY_SHIFT * self.weights(base.population.underlying, ages, times)
        if not shifts.any():
            return hazards
        hit, hazards = shifts > 0, hazards.copy(order="K")
        hazards[:, hit] = links.hazard_from_q(links.q_from_hazard(hazards[:, hit]) + shifts[hit])
        return hazards


@dataclass(frozen=True)
class KeyQDuration:
    cohort_age: int  # at the valuation date
    born: int
    age: int
    value: float


class Reach(NamedTuple):
    """The ages that something depends on, and the first and last cohorts that may be keys."""

    ages: Span
    cohorts: Span

    @classmethod
    def of_contract(cls, outline: Outline, on_lifetime: bool) -> Self:
        oldest, cohort = outline.ages.last, max(outline.cohorts.first, 0)
        if not outline.times.first and outline.cohorts.first == outline.cohorts.last:
            oldest = max(oldest, cohort + int(whole_years(outline.last_payment)) - 1)  # its age when paid
        return cls(Span(outline.youngest_age(on_lifetime), oldest), Span(cohort, cohort))

    @classmethod
    def of_plan(cls, portfolio: Portfolio, simulation: Simulation) -> Self:
        members, liability = portfolio.members, portfolio.liability
        oldest_now = max(members.age.max(), members.spouse_age[members.has_spouse].max(initial=0))
        oldest = int(oldest_now + horizon([liability], simulation) - 1e-9)
        return cls(Span(int(liability.age), oldest), Span(int(members.age.min()), int(members.age.max())))


@dataclass(frozen=True)
class Slopes:
    value: float
    duration: float | None
    dv01: float
    convexity: float | None
    vega: float | None
    delta: float
    deltas: dict[int, float]
    key_q_durations: dict[int, float]
    cohort_key_q_durations: tuple[KeyQDuration, ...]
    ie01: float | None


@dataclass(frozen=True, eq=False)
class Exposure:
    """A contract of notional 1 in a market whose price of risk stays as it is."""

    contract: Contract
    market: Market
    portfolio: Portfolio | None = None  # if the contract is its liability

    @classmethod
    def of_plan(cls, portfolio: Portfolio, market: Market) -> Self:
        """At best estimate."""
        return cls(portfolio.liability, Market(market.simulation, market.discounting), portfolio)

    @cached_property
    def valuation(self) -> Valuation:
        return self.market.value(self.contract)

    def slopes(self, size: float, reach: Reach, compounding: str, keys: SensitivityOptions) -> Slopes:
        """Every derivative, for a notional of `size`."""
        simulation = self.market.simulation
        youngest, oldest = reach.ages.first, min(reach.ages.last, simulation.max_age - 1)
        ages = keys.key_ages or key_ages(youngest, oldest)
        cells = key_grid(keys.key_cohorts or key_cohorts(*reach.cohorts, ages[-1]), ages)
        value, (slope, curvature) = self.valuation.price, self.rate_derivatives(compounding)
        is_nil, deltas = abs(value) < 1e-12, {}
        for age in range(youngest, oldest + 1):
            report("Bumping mortality", (age - youngest) / (oldest + 1 - youngest))
            deltas[age] = size * self.delta(age)
        return Slopes(
            value=0.0 if is_nil else size * value,
            duration=None if is_nil else -slope / value,
            dv01=-size * slope / 10_000,
            convexity=None if is_nil else curvature / value,
            vega=size * self.vega() if simulation.has_model else None,
            delta=size * self.delta(),
            deltas=deltas,
            ie01=None if simulation.inflation is None else size * self.inflation_effect(),
            key_q_durations={age: size * self.key_q_duration(KeyShift(Key(age, ages))) for age in ages},
            cohort_key_q_durations=tuple(
                KeyQDuration(
                    cohort, simulation.valuation_year - cohort, age, size * self.key_q_duration(shift)
                )
                for (cohort, age), shift in zip(cells, grid_shifts(cells), strict=True)
            ),
        )

    def rate_derivatives(self, compounding: str) -> tuple[float, float]:
        """The first and second, for a parallel shift of the zero rates."""
        times, discounts = self.valuation.times, self.valuation.discounts
        values = self.valuation.adjusted * discounts
        if compounding == "continuous":
            return -float(values @ times), float(values @ times**2)
        yearly = discounts ** np.divide(1, times, out=np.zeros_like(times), where=times > 0)
        return -float(values @ (times * yearly)), float(values @ (times * (times + 1) * yearly**2))

    def delta(self, age: int | None = None) -> float:
        """For a relative change in q, at one age or at all."""
        if (cells := self._gradient) is not None:
            return float(cells.by_share[slice(None) if age is None else cells.ages == age].sum())
        return self._change(Scaled(1 + _BUMP) if age is None else Scaled(1 + _BUMP, Span(age, age))) / _BUMP

    def key_q_duration(self, shift: KeyShift) -> float:
        if (cells := self._gradient) is None:
            return self._change(shift) / KEY_SHIFT
        home = self.market.simulation.home
        return sum(
            float(
                shift.weights(home.other(sex), cells.ages, cells.times) @ (cells.by_q * (cells.sexes == code))
            )
            for code, sex in enumerate(SEXES)
        )

    def vega(self) -> float:
        """For a relative change in the volatility of mortality."""
        if self._is_centred:
            return 0.0
        simulation, step = self.market.simulation, 100 * _BUMP
        wilder = replace(simulation, dynamics=replace(simulation.dynamics, volatility=1 + step))
        price = replace(self.market, simulation=wilder, with_errors=False).value(self.contract).price
        return (price - self.valuation.price) / step

    def inflation_effect(self) -> float:
        """The gain if every zero rate of inflation rises by a basis point."""
        market, price = self._bumped
        if self._is_centred:
            market = replace(market, simulation=market.simulation.central())
            price = market.value(self.contract).price
        prices = market.simulation.inflation
        assert prices is not None
        years = np.union1d(prices.maturities, np.arange(1.0, 2 * HIGHEST_MAX_AGE))
        rates = np.expm1(-prices.log_discount(years) / years) + 0.0001
        higher, supplied = Curve(years, -years * np.log1p(rates)), market.simulation.supplied
        supplied = supplied.under(higher) if isinstance(supplied, Supplied) else None
        simulation = replace(market.simulation, inflation=higher, supplied=supplied)
        contract = self.contract
        if self.portfolio:
            contract = Undiscounted.of(self.portfolio.members, simulation).liability
        return replace(market, simulation=simulation).value(contract).price - price

    @property
    def _is_centred(self) -> bool:
        """Whether it is a plan whose best estimate is its tables' own, whatever the paths."""
        return bool(
            self.portfolio and not self.market.discounting.model and self.market.simulation.block(0).centre
        )

    @cached_property
    def _gradient(self) -> Gradient | None:
        if self.portfolio is None or self.market.discounting.model:
            return None
        liability = self.portfolio.liability
        return liability.gradient(
            liability.sample(self.market.simulation, _BUMP_CELLS), self.market.discounting.curve
        )

    @cached_property
    def _bumped(self) -> tuple[Market, float]:
        """A plan's response to a bump hardly varies by scenario, so a large one is bumped on the first few."""
        simulation = self.market.simulation
        if self.portfolio:
            simulation = self.portfolio.liability.sample(simulation, _BUMP_CELLS)
        market = replace(self.market, simulation=simulation, with_errors=False)
        return market, replace(market, simulation=simulation.adjusted(UNCHANGED)).value(self.contract).price

    def _change(self, adjustment: Adjustment) -> float:
        market, price = self._bumped
        bumped = replace(market, simulation=market.simulation.adjusted(adjustment))
        return bumped.value(self.contract).price - price


def key_ages(youngest: int, oldest: int) -> tuple[int, ...]:
    """Every fifth age above the youngest, from 55 to 85; or, for older lives, the next two."""
    first = max(youngest // 5 * 5 + 5, min(55, oldest // 5 * 5))
    return tuple(range(first, min(max(LAST_KEY_AGE, first + 5), oldest) + 1, 5)) or (oldest,)


def key_cohorts(youngest: int, oldest: int, last_key_age: int) -> tuple[int, ...]:
    """Every fifth cohort from the youngest, or every tenth of a wide range, short of the last key age."""
    oldest = min(oldest, last_key_age - 1)
    return tuple(range(youngest, oldest + 1, 5 if oldest - youngest < 30 else 10)) or (youngest,)


def grid_shifts(
    cells: Sequence[tuple[int, int]], populations: frozenset[Population] | None = None
) -> list[KeyShift]:
    """One for each (cohort, age). Together they add the same to every q, so no age or cohort is left out."""
    cohorts = tuple(sorted({cohort for cohort, _ in cells}))
    return [
        KeyShift(
            Key(age, tuple(sorted(x for c, x in cells if c == cohort))), Key(cohort, cohorts), populations
        )
        for cohort, age in cells
    ]


def key_grid(cohorts: Sequence[int], ages: Sequence[int]) -> list[tuple[int, int]]:
    """Each key cohort with the key ages that it has yet to reach."""
    return [(cohort, age) for cohort in cohorts for age in [x for x in ages if x > cohort] or [cohort]]
