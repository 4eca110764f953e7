"""Where a plan's risk comes from, and how much of it can emerge in one year."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from longevity.contracts.contract import Contract
from longevity.mortality.scenarios.simulation import BOOK_RISKS, Simulation
from longevity.plans.risk.measures import tail, variance
from longevity.plans.risk.outcomes import Outcomes, outcomes
from longevity.plans.valuation.portfolio import Liability, Portfolio
from longevity.pricing.discounting import Discounting
from longevity.support.arrays import Floats

ONE_YEAR_LEVEL = 0.995
_TREND_PATHS = 1_600
_SPLITTING = "Splitting the risk"


@dataclass(frozen=True)
class Part:
    """One source of risk: its own standard deviation, and its share of the variance."""

    std_dev: float
    share: float


@dataclass(frozen=True, eq=False)
class Sources:
    """Values a plan and some instruments on the same paths again and again, with one more risk taken as known."""

    liability: Contract
    instruments: Sequence[Contract]  # with their strikes fixed, each for a notional of 1
    simulation: Simulation
    known: Simulation | None  # with no doubt about the parameters or the drift; None if paths have no model
    discounting: Discounting
    _samples: dict[tuple[Simulation, bool], Outcomes] = field(default_factory=dict)

    def having(self, sample: Outcomes) -> Self:
        """Spares a run, where the simulation's outcomes are at hand and no instrument pays on individual deaths."""
        self._samples[self.simulation, self.discounting.model is not None] = sample
        return self

    def split(self, total: Floats, notionals: Floats | None = None) -> dict[str, Part]:
        """Of the liability less the instruments at these notionals, whose value with individual deaths is `total`.

        Trend is what is left when the book's level and drift, the model and its parameters are all known.
        """
        has_rates = self.discounting.model is not None

        def net(simulation: Simulation, random_rates: bool = False) -> Floats:
            sample = self._sample(simulation, random_rates)
            return sample.systematic - (0 if notionals is None else sample.instruments @ notionals)

        simulation, known, of_book = self.simulation, self.known, {}
        for source in BOOK_RISKS if simulation.book_risks else ():
            before, simulation = net(simulation), simulation.without(source)
            of_book[source], known = variance(before - net(simulation)), known and known.without(source)
        mortality = variance(net(simulation))
        variances = {"trend": mortality}
        if known is not None:
            if isinstance(self.liability, Liability) and self.liability.is_pooled:
                known = known.first_paths(
                    _TREND_PATHS
                )  # a share of the variance needs fewer than the variance
            trend = variance(known.within_models(net(known)) + net(known).mean())
            if known.size < simulation.size and trend:
                trend *= mortality / (variance(net(simulation)[: known.size]) or mortality or 1)
            trend = min(trend, mortality)
            rest = mortality - trend
            variances = {"trend": trend, "parameter": rest if rest > 1e-9 * mortality else 0.0}
        variances |= of_book
        systematic = net(self.simulation, has_rates)
        variances["individual"] = variance(total - systematic)
        if has_rates:
            variances["interest"] = max(variance(systematic) - variance(net(self.simulation)), 0)
        whole = sum(variances.values())
        return {name: Part(each**0.5, each / whole if whole else 0.0) for name, each in variances.items()}

    def _sample(self, simulation: Simulation, random_rates: bool) -> Outcomes:
        if (key := (simulation, random_rates)) not in self._samples:
            discounting = self.discounting if random_rates else Discounting(self.discounting.curve)
            self._samples[key] = outcomes(
                self.liability, self.instruments, simulation, discounting, stage=_SPLITTING
            )
        return self._samples[key]


def one_year_var(
    portfolio: Portfolio, simulation: Simulation, discounting: Discounting, with_deaths: bool
) -> tuple[float, float]:
    """With that year's individual deaths, and without. After Richards, Currie and Ritchie (2014).

    A year does not reveal which model is true.
    """
    year = replace(simulation, dynamics=replace(simulation.dynamics, one_year=True))
    on_curve = Discounting(discounting.curve)
    values = outcomes(portfolio.liability, (), year, on_curve, stage="Revaluing after a year").systematic
    rises = year.within_models(values) if variance(values) else np.zeros(len(values))
    deaths = year.collect(portfolio.first_year.deviations, "Simulating a year's deaths") if with_deaths else 0
    return tail(rises + deaths, ONE_YEAR_LEVEL)[0], tail(rises, ONE_YEAR_LEVEL)[0]
