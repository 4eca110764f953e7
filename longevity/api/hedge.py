"""Choosing a hedge, and judging it on other scenarios and under other models."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from longevity.api.results import ADDED, Columns, Result, frame
from longevity.basis import Basis, as_basis
from longevity.contracts.catalogue import ContractLike, parse_contract
from longevity.contracts.contract import Contract
from longevity.contracts.strikes import Priced
from longevity.engine.basis_risk import WithBasisRisk, with_basis_risk
from longevity.engine.other_models import Held, Judgement, model_risk, under_other_models
from longevity.engine.plan import Plan, plan_of, unsized
from longevity.inputs.files.sheets import Table
from longevity.mortality.scenarios.simulation import Simulation
from longevity.mortality.settings import UNUSED_KEY
from longevity.plans.hedging.capital import Relief, capital_of
from longevity.plans.hedging.judging import Position, Step, Trial, position, premiums
from longevity.plans.hedging.methods import Problem, choose
from longevity.plans.hedging.proposals import key_forwards, propose
from longevity.plans.options import HedgeOptions
from longevity.plans.risk.measures import Measures, variance
from longevity.plans.risk.outcomes import outcomes
from longevity.plans.risk.split import Part
from longevity.plans.risk.stresses import SOLVENCY_SHOCK
from longevity.plans.valuation.portfolio import PlanSummary
from longevity.support.arrays import Floats, frozen
from longevity.support.errors import LongevityError
from longevity.support.notices import Notices
from longevity.support.records import several
from longevity.support.work import Progress, working

if TYPE_CHECKING:
    import pandas as pd

MOST_INSTRUMENTS = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Hedge(Result):
    """The hedged liability is net of what the instruments pay, and includes their price."""

    members: PlanSummary = field(repr=False)
    method: str
    level: float
    deaths: str
    proposed: bool
    instruments: tuple[Contract, ...] = field(repr=False)  # with their strikes and notionals
    notionals: list[float]
    positions: tuple[Position, ...] = field(repr=False)
    unhedged: Measures
    hedged: Measures
    assets: float = field(repr=False)
    unhedged_surplus: Measures = field(repr=False)
    hedged_surplus: Measures = field(repr=False)
    variance_reduction: float | None
    std_error: float = field(repr=False)  # of the variance reduction
    systematic_variance_reduction: float | None  # leaving out individual deaths, which no index can hedge
    in_sample_variance_reduction: float | None = field(repr=False)
    cost: float
    var_reduction: float  # before the cost
    es_reduction: float
    steps: tuple[Step, ...] = field(repr=False)
    other_models: tuple[Judgement, ...] = field(repr=False)
    failed_models: dict[str, str] = field(repr=False)
    split: dict[str, Part] = field(repr=False)  # the unhedged risk by source, as in `Risk`
    hedged_split: dict[str, Part] = field(repr=False)  # what the hedge leaves of each
    with_basis_risk: WithBasisRisk | None = field(repr=False)  # where the basis allows for none
    standard_capital: Relief = field(metadata=ADDED)  # for a 20% fall in q: before, after and released
    one_year_capital: Relief | None = field(metadata=ADDED)  # for the 99.5% rise over one year
    risk_margin: Relief = field(metadata=ADDED)
    capital_relief: float = field(metadata=ADDED)  # of the basis's `capital`
    implied_cost_of_capital: float | None = field(
        metadata=ADDED
    )  # at which the risk margin released equals the cost
    _unhedged_values: Floats = field(repr=False)
    _hedged_values: Floats = field(repr=False)
    _cashflows: Columns = field(repr=False)

    @property
    def unhedged_values(self) -> Floats:
        """The liability in each scenario on which the hedge was judged."""
        return self._unhedged_values

    @property
    def hedged_values(self) -> Floats:
        return self._hedged_values

    @property
    def cashflows(self) -> "pd.DataFrame":
        """By year: the plan's payments as in `Risk`, the hedge's expected receipts, and the net interval."""
        return frame(self._cashflows, "year")

    def plot(self, path: str | PathLike[str]) -> None:
        """Draws the liability's distribution, before and after, to a .png, .svg or .pdf file."""
        from longevity.reporting.figures import plot_hedge

        plot_hedge(path, self._unhedged_values, self._hedged_values, self.level, self.basis)

    def _tables(self) -> dict[str, Any]:
        return {"cashflows": self._cashflows}


def hedge(
    members: Table,
    instruments: ContractLike | Iterable[ContractLike] | None = None,
    basis: Basis | None = None,
    *,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Hedge:
    """Chooses notionals for the instruments, or for proposed ones, and judges them on other scenarios.

    The options are method, level, assets, deaths, min_notional, max_notional, ridge, lasso, greeks,
    most_instruments, other_models, columns and date_order.
    """
    asked, given = HedgeOptions(**options), _instruments(instruments)
    with working(progress, executor):
        plan = plan_of(members, as_basis(basis), asked, given)
        _require_risk(plan)
        # The basis's own paths judge, so that the unhedged figures are those of `risk`.
        judging, choosing = plan.study.simulation.halves()
        if not given:
            plan = replace(plan, instruments=tuple(_proposed(plan, choosing, asked)))
        priced = [plan.study.market.price(each) for each in plan.instruments]
        deaths = plan.deaths(asked.deaths)[1]
        problem = Problem(
            plan.portfolio,
            [each.contract for each in priced],
            premiums(priced),
            plan.study.market,
            choosing,
            deaths,
            plan.basis.compounding,
            asked,
            plan.shares(deaths),
        )
        return _judged(plan, priced, problem, judging, proposed=not given)


def _judged(
    plan: Plan, priced: Sequence[Priced], problem: Problem, judging: Simulation, proposed: bool
) -> Hedge:
    asked = problem.options
    way, deaths = plan.deaths(asked.deaths)
    choice = choose(problem)
    notionals = choice.steps[-1] + 0.0
    held = [each.fixed(notional=float(n)) for each, n in zip(problem.instruments, notionals, strict=True)]

    sample = outcomes(
        plan.liability,
        problem.instruments,
        judging,
        plan.study.discounting,
        deaths,
        "Judging the hedge",
        problem.shares,
        plan.best.present_values if judging == plan.study.simulation else None,
    )
    trial = Trial(sample, priced, plan.best.best_estimate, asked.level)
    unhedged, hedged, cost = trial.measures(np.zeros(0)), trial.measures(notionals), trial.cost(notionals)
    (assets, of_price), cashflows = plan.assets(asked.assets), plan.cashflows(held)
    individual, individual_left = trial.individual_variance, variance(sample.individual(notionals))
    deaths_left = None if deaths is None else (individual_left / individual if individual else 1) ** 0.5
    shock = plan.changes([SOLVENCY_SHOCK])[0]
    capital = capital_of(plan.portfolio, held, plan.study.market, shock, deaths_left, cost)
    var_reduction, es_reduction = trial.tail_reductions(notionals)
    receipts = float(notionals @ [each.best_estimate for each in priced])
    judgements, failed = under_other_models(
        plan, Held(held, receipts, cost, individual, individual_left), asked
    )
    sources = plan.sources(problem.instruments, judging)
    split, hedged_split = sources.split(sample.total), sources.split(trial.values(notionals), notionals)
    illustrated, assumed = with_basis_risk(plan, held, split, hedged_split)
    if not hedged.std_dev:  # what is left of each source is rounding, and no other risk would change that
        hedged_split, assumed = dict.fromkeys(split, Part(0.0, 0.0)), ()
    names = [each.fixed(notional=1.0).label for each in plan.instruments]
    warnings = (
        plan.study.market_warnings,
        *(each.valuation.warnings for each in priced),
        *(pensions.notes for pensions in map(plan.pensions_paid, plan.instruments) if pensions),
        _noise_left_out(plan, priced),
        plan.tail_warnings(judging.paths, asked.level),
        of_price,
        choice.warnings,
        _about_notionals(asked.method, plan.instruments),
        trial.cautions(notionals),
        model_risk(judgements),
        assumed,
    )
    return Hedge(
        **plan.common(*warnings),
        method=asked.method,
        level=asked.level,
        deaths=way,
        proposed=proposed,
        instruments=tuple(held),
        notionals=notionals.tolist(),
        positions=tuple(map(position, names, priced, notionals.tolist())),
        unhedged=unhedged,
        hedged=hedged,
        assets=assets,
        unhedged_surplus=unhedged.surplus(assets),
        hedged_surplus=hedged.surplus(assets),
        variance_reduction=sample.reduction(notionals),
        std_error=judging.sampling.standard_error(trial.influence(notionals)),
        systematic_variance_reduction=sample.systematic_reduction(notionals),
        in_sample_variance_reduction=problem.sample.systematic_reduction(
            notionals, individual, individual - individual_left
        ),
        cost=cost,
        var_reduction=var_reduction,
        es_reduction=es_reduction,
        steps=tuple(map(trial.step, names, choice.steps)),
        other_models=judgements,
        failed_models=failed,
        split=split,
        hedged_split=hedged_split,
        with_basis_risk=illustrated,
        standard_capital=capital.standard,
        one_year_capital=capital.one_year,
        risk_margin=capital.risk_margin,
        capital_relief=capital.relief,
        implied_cost_of_capital=capital.implied_rate,
        _unhedged_values=frozen(sample.total.copy()),
        _hedged_values=frozen(trial.values(notionals)),
        _cashflows=cashflows,
    )


def _instruments(instruments: ContractLike | Iterable[ContractLike] | None) -> list[Contract]:
    if isinstance(instruments, Basis):
        raise LongevityError(
            "The instruments come before the basis. With none, write basis=...", "instruments"
        )
    listed = several(instruments, Contract)
    if len(listed) > MOST_INSTRUMENTS:
        raise LongevityError(f"A hedge has at most {MOST_INSTRUMENTS} instruments.", "instruments")
    contracts = []
    for place, each in enumerate(listed, 1):
        try:
            contracts.append(parse_contract(each))
        except LongevityError as error:
            raise LongevityError(f"Instrument {place}: {error}", "instruments") from None
    return contracts


def _require_risk(plan: Plan) -> None:
    simulation = plan.study.simulation
    if not simulation.paths:
        raise LongevityError("A hedge is judged across scenarios, and paths is 0. Raise paths.", "paths")
    if simulation.is_deterministic and not any(map(plan.pensions_paid, plan.instruments)):
        raise LongevityError(
            "This model has no trend risk, so an index has nothing to hedge. Use a stochastic model, such as lc.",
            "model",
        )


def _proposed(plan: Plan, choosing: Simulation, options: HedgeOptions) -> list[Contract]:
    if options.method == "notional":
        raise LongevityError(
            "The method notional needs instruments, as in s-swap:age=65,term=25,notional=1000000.",
            "instruments",
        )
    if options.method == "key-q-duration":
        return key_forwards(plan.portfolio, choosing)
    on_lifetime = plan.basis.distort == "lifetime"
    return propose(plan.portfolio, choosing, plan.study.discounting, options.most_instruments, on_lifetime)


def _noise_left_out(plan: Plan, priced: Sequence[Priced]) -> Notices:
    """Once is enough."""
    return next(filter(None, map(plan.study.market.sampling_noise, priced)), ())


def _about_notionals(method: str, instruments: Sequence[Contract]) -> Notices:
    if method == "notional":
        return unsized(instruments)
    if any(each.notional != 1 for each in instruments):
        return (UNUSED_KEY(f"{method} replaces the notionals given. To keep them, set method to notional."),)
    return ()
