"""What a plan and some instruments come to, scenario by scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from longevity.contracts.cashflows import Cashflows
from longevity.contracts.contract import Contract
from longevity.mortality.projection.noise import BLOCK
from longevity.mortality.scenarios.block import Scenarios
from longevity.mortality.scenarios.simulation import Simulation
from longevity.plans.risk.measures import variance
from longevity.plans.risk.shared_deaths import Share
from longevity.plans.valuation.deaths import Approximation, Lifetimes
from longevity.pricing.discounting import Discounting
from longevity.support.arrays import Floats, Ints, whole_years

Deaths = Lifetimes | Approximation | None


class Outcomes(NamedTuple):
    """Present values, one a path."""

    systematic: Floats  # of the liability, expected given the scenario
    total: Floats  # with individual deaths
    instruments: Floats  # (paths, instruments), each for a notional of 1 and expected given the scenario
    deviations: Floats | None = None  # what the plan's individual deaths add to each, if any shares them

    @property
    def paid(self) -> Floats:
        """What the instruments pay, with individual deaths."""
        return self.instruments if self.deviations is None else self.instruments + self.deviations

    def individual(self, notionals: Floats) -> Floats:
        """What individual deaths add to the liability, net of notionals of the first instruments."""
        own = self.total - self.systematic
        return own if self.deviations is None else own - self.deviations[:, : len(notionals)] @ notionals

    def reduction(self, notionals: Floats) -> float | None:
        """The share of the variance that notionals of the first instruments remove; None if there is none."""
        before = variance(self.total)
        return (
            1 - variance(self.total - self.paid[:, : len(notionals)] @ notionals) / before if before else None
        )

    def systematic_reduction(
        self, notionals: Floats, individual: float = 0.0, removed: float = 0.0
    ) -> float | None:
        """The same, taking the variance of individual deaths to be `individual`, of which some is `removed`."""
        before = variance(self.systematic)
        after = variance(self.systematic - self.instruments[:, : len(notionals)] @ notionals)
        return (before - after + removed) / (before + individual) if before else None


@dataclass(frozen=True, eq=False)
class _Task:
    contracts: Sequence[Contract]
    discounting: Discounting
    deaths: Deaths
    central: Simulation
    shares: Sequence[Share | None]
    known: Floats | None

    def __call__(self, scenarios: Scenarios) -> Floats:
        values = []
        if self.known is not None:
            values.append(self.known[(scenarios.noise.block - self.central.first_block) * BLOCK :][:BLOCK])
        values += [
            _present_values(each, self.discounting, scenarios) for each in self.contracts[len(values) :]
        ]
        total = values[0]
        if isinstance(self.deaths, Lifetimes):
            total = self.deaths.present_values(scenarios, scenarios, self.discounting)
        elif self.deaths is not None:
            total = total + self.deaths.deviations(scenarios, total, self.central.block(0), self.discounting)
        deviations = [
            share.deviations(total - values[0], scenarios, self.central.block(0), self.discounting)
            if share
            else np.zeros(len(total))
            for share in self.shares
        ]
        return np.array([total, *values, *deviations]).T


def outcomes(
    liability: Contract,
    instruments: Sequence[Contract],
    simulation: Simulation,
    discounting: Discounting,
    deaths: Deaths = None,
    stage: str = "Simulating",
    shares: Sequence[Share | None] = (),
    known: Floats | None = None,
) -> Outcomes:
    """The instruments' strikes must be fixed. `shares` has each one's share of the `deaths`, if it has any.

    `known` has the liability's present values on these paths, if they are at hand.
    """
    shares, end = shares if deaths is not None and any(shares) else (), 2 + len(instruments)
    table = simulation.collect(
        _Task((liability, *instruments), discounting, deaths, simulation.central(), shares, known), stage
    )
    return Outcomes(table[:, 1], table[:, 0], table[:, 2:end], table[:, end:] if shares else None)


def _present_values(contract: Contract, discounting: Discounting, scenarios: Scenarios) -> Floats:
    return discounting.present_values(scenarios, contract.payments(scenarios))


def year_of(times: Floats) -> Ints:
    """Counted from 0. A payment on an anniversary belongs to the year that it ends."""
    return np.maximum(whole_years(times) - 1, 0)


def by_year(flows: Cashflows, years: int) -> Floats:
    """(years, paths)."""
    result = np.zeros((years, len(flows.amounts)))
    for year, column in zip(year_of(flows.times), flows.amounts.T, strict=True):
        result[year] += column
    return result


def horizon(contracts: Sequence[Contract], simulation: Simulation) -> int:
    """The number of years in which any of them pays."""
    central = simulation.central().block(0)
    return max(int(year_of(each.payments(central).times)[-1]) for each in contracts) + 1


def yearly_covariance(
    contracts: Sequence[Contract], simulation: Simulation, discounting: Discounting
) -> Floats:
    """The covariances of the contracts' discounted cash flows in each year, summed over the years."""
    task = partial(_yearly_sums, contracts, discounting, horizon(contracts, simulation))
    blocks = list(simulation.map(task, "Matching cash flows"))
    mean = sum(paths * means for paths, means, _ in blocks) / simulation.size
    total = sum(within + paths * (means - mean) @ (means - mean).T for paths, means, within in blocks)
    return np.asarray(total / max(simulation.size - 1, 1))


def _yearly_sums(
    contracts: Sequence[Contract], discounting: Discounting, years: int, scenarios: Scenarios
) -> tuple[int, Floats, Floats]:
    flows = np.empty((len(contracts), years, scenarios.paths))
    for place, contract in enumerate(contracts):
        times, amounts = contract.payments(scenarios)
        flows[place] = by_year(Cashflows(times, amounts * discounting.curve.discount(times)), years)
    means = flows.mean(axis=2)
    flows -= means[..., None]
    centred = flows.reshape(len(contracts), -1)
    return scenarios.paths, means, centred @ centred.T
