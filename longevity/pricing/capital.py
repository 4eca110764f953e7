"""The capital that longevity risk needs as the years pass, and the risk margin: the cost of holding it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from longevity.contracts.contract import Contract
from longevity.contracts.outline import outline
from longevity.mortality import links
from longevity.mortality.scenarios.block import Scenarios
from longevity.mortality.scenarios.simulation import Simulation
from longevity.rates.curves import Curve
from longevity.support.arrays import Floats, Ints, whole_years
from longevity.support.errors import LongevityError

SHOCK = 0.8  # of q, for ever: Article 138 of the Solvency II Delegated Regulation
LEVEL = 0.995
CAPITALS = ("standard", "one-year")
_OPTION_PATHS = 1_000
_GRID = 41


class Regime(NamedTuple):
    rate: float
    taper: float = 1.0
    floor: float = 1.0

    def weights(self, years: int, curve: Curve) -> Floats:
        """What 1 of capital at each t = 0, 1, … adds to the margin, at a cost of capital of 1."""
        t = np.arange(float(years))
        result: Floats = np.maximum(self.taper**t, self.floor) * curve.discount(t + 1)
        return result

    def margin(self, capital: Floats, curve: Curve) -> float:
        return self.rate * float(self.weights(len(capital), curve) @ capital)


REGIMES = {
    "solvency-2": Regime(0.06),
    "solvency-2-2027": Regime(0.0475, 0.96, 0.5),
    "solvency-uk": Regime(0.04, 0.9, 0.25),
}


class Rules(NamedTuple):
    """How capital is measured and charged for."""

    regime: Regime = REGIMES["solvency-2"]
    one_year: bool = False


@dataclass(frozen=True)
class _ShockedFrom:
    """q falls from some whole years after the valuation date: the same for all paths, or one for each."""

    starts: tuple[int, ...]

    def __call__(self, base: Scenarios, ages: Ints, times: Ints) -> Floats:
        hazards, starts = base.hazard(ages, times), np.array(self.starts)[:, None]
        # A year that the shock starts within has its share. All that is left of the valuation year is shocked.
        shares = np.clip(times + 1 - starts - base.frame.elapsed * (starts > 0), 0, 1)
        result: Floats = hazards + shares * (links.scaled_q(hazards, SHOCK) - hazards)
        return result


def run_off(contract: Contract, simulation: Simulation, curve: Curve) -> Floats:
    """What the standard shock at each t = 0, 1, … adds to each later payment, valued at t: (years, dates).

    It is on the central projection; but an option has time value, and so needs paths.
    """
    central = simulation.central().block(0)
    times, base = contract.payments(central)
    years = max(int(whole_years(times[-1])), 1)
    if simulation.paths and is_option(contract, simulation):
        sample = simulation.first_paths(_OPTION_PATHS)
        shocks = [sample, *(sample.adjusted(_ShockedFrom((t,))) for t in range(years))]
        means = np.array([each.collect(partial(_amounts, contract)).mean(axis=0) for each in shocks])
        base, shocked = means[0], means[1:]
    else:
        each_year = replace(central, noise=replace(central.noise, paths=years), token=(central.token, years))
        shocked = contract.payments(each_year.adjusted(_ShockedFrom(tuple(range(years))))).amounts
    t = np.arange(float(years))[:, None]
    result: Floats = (shocked - base) * (times > t) * curve.discount(times) / curve.discount(t[:, 0])[:, None]
    return result


def is_option(contract: Contract, simulation: Simulation) -> bool:
    return contract.has_strike and outline(contract, simulation.frame).is_option


def margin_by_date(contract: Contract, simulation: Simulation, curve: Curve, rules: Rules) -> Floats:
    """Each payment's part of the risk margin, valued now, at a cost of capital of 1.

    It is negative for a contract that pays less when people live longer, and so would release capital.
    """
    capital = run_off(contract, simulation, curve)
    if rules.one_year:
        rises, standard = one_year_rises(contract, simulation, curve), float(capital[0].sum())
        worst = np.quantile(np.sign(standard) * rises, LEVEL, method="inverted_cdf")
        capital = capital * (worst / abs(standard) if standard else 0.0)
    return rules.regime.weights(len(capital), curve) @ capital


def has_one_year_view(simulation: Simulation) -> bool:
    return simulation.has_model and bool(simulation.paths)


def require_one_year_view(simulation: Simulation) -> None:
    if not has_one_year_view(simulation) or not simulation.without_repeats().paths:
        raise LongevityError(
            "One-year capital needs paths from a model with trend risk. Use one, or set capital to standard.",
            "capital",
        )


def one_year_view(simulation: Simulation) -> Simulation:
    """A year does not reveal which refit is true, so there are none."""
    populations = tuple(
        (population, replace(each, members=tuple(member._replace(refits=()) for member in each.members)))
        if each.members[0].refits
        else (population, each)
        for population, each in simulation.populations
    )
    return replace(simulation, populations=populations, dynamics=replace(simulation.dynamics, one_year=True))


def one_year_rises(contract: Contract, simulation: Simulation, curve: Curve) -> Floats:
    """The rise in its value, one a path, when it is valued again after a year."""
    year = one_year_view(simulation)
    underlying = contract.underlying() if is_option(contract, simulation) else None
    rises = year.within_models(
        year.collect(partial(_values, underlying or contract, curve), "Revaluing after a year")
    )
    if underlying is None:
        return rises
    final, paid = (simulation.collect(partial(_values, each, curve)) for each in (underlying, contract))
    return _expected_given(rises, final - final.mean(), paid - paid.mean())


def _expected_given(rises: Floats, final: Floats, paid: Floats) -> Floats:
    """An option keeps its time value. Its mean payment is taken over paths weighted towards each year's rise.

    The weights take the underlying's later change as a normal that is independent of the year's.
    """
    whole, rest = float(final.var()), float(final.var() - rises.var())
    if not whole or not np.ptp(rises):
        return np.zeros(len(rises))
    grid, means = np.linspace(rises.min(), rises.max(), _GRID), []
    for rise in grid:
        logs = final**2 / whole / 2 - (final - rise) ** 2 / max(rest, 1e-4 * whole) / 2
        means.append(np.average(paid, weights=np.exp(logs - logs.max())))
    values: Floats = np.interp(rises, grid, means)
    return values - float(values.mean())


def _amounts(contract: Contract, scenarios: Scenarios) -> Floats:
    return contract.payments(scenarios).amounts


def _values(contract: Contract, curve: Curve, scenarios: Scenarios) -> Floats:
    times, amounts = contract.payments(scenarios)
    return amounts @ curve.discount(times)
