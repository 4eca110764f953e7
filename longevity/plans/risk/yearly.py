"""A plan's payments by year, alone and net of a hedge."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from longevity.contracts.cashflows import Cashflows, Valuation
from longevity.contracts.contract import Contract
from longevity.mortality.scenarios.simulation import Simulation
from longevity.plans.risk.outcomes import by_year, horizon, year_of
from longevity.pricing.discounting import Discounting
from longevity.pricing.valuation import measure

INTERVAL = (0.05, 0.95)


def yearly_payments(
    liability: Contract,
    best: Valuation,
    hedge: Sequence[Contract],
    simulation: Simulation,
    discounting: Discounting,
) -> dict[str, ArrayLike]:
    """The intervals are over the first block of scenarios, without individual deaths."""
    years, scenarios = horizon([liability, *hedge], simulation), simulation.block(0)
    paid = by_year(liability.payments(scenarios), years)
    at = year_of(best.times)
    lower, upper = np.quantile(paid, INTERVAL, axis=1, overwrite_input=not hedge)
    columns: dict[str, ArrayLike] = {
        "year": simulation.valuation_year + np.arange(years),
        "expected": np.bincount(at, best.expected, years),
        "lower": lower,
        "upper": upper,
        "present_value": np.bincount(at, best.expected * best.discounts, years),
    }
    if hedge:
        received = np.zeros(years)
        for each in hedge:
            paid -= each.notional * by_year(each.payments(scenarios), years)
            own = measure(each, simulation, discounting).valuation
            received += each.notional * by_year(Cashflows(own.times, own.expected[None]), years)[:, 0]
        lower, upper = np.quantile(paid, INTERVAL, axis=1)
        columns |= {"hedge": received, "hedged_lower": lower, "hedged_upper": upper}
    return columns
