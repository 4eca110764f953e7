"""Measuring the longevity risk of a plan or a contract."""

from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from longevity.api.results import ADDED, Columns, Result, frame
from longevity.basis import Basis, as_basis
from longevity.contracts.catalogue import ContractLike, parse_contract
from longevity.contracts.contract import Contract
from longevity.engine.holding import Holding, is_contract, unread
from longevity.engine.plan import Plan, plan_of
from longevity.engine.stressing import changes_under
from longevity.inputs.files.sheets import Table
from longevity.mortality.projection.law import RISK_UNDERSTATED
from longevity.mortality.scenarios.simulation import Simulation
from longevity.plans.hedging.capital import plan_margin
from longevity.plans.options import RiskOptions
from longevity.plans.risk.measures import Measures, quantile_error, tail_warnings
from longevity.plans.risk.outcomes import outcomes
from longevity.plans.risk.split import Part
from longevity.plans.risk.stresses import SOLVENCY_SHOCK
from longevity.plans.valuation.portfolio import PlanSummary
from longevity.support.arrays import Floats, frozen
from longevity.support.errors import LongevityError
from longevity.support.notices import Code, Notices
from longevity.support.work import Progress, working

if TYPE_CHECKING:
    import pandas as pd


_NO_SCENARIOS = Code("no-scenarios", "There is one scenario, so no risk is measured.")
_NO_TREND_RISK = Code("no-trend-risk", "The risk of a plan is measured on a model that has no trend risk.")
_NO_DEATHS_DRAWN = RISK_UNDERSTATED(
    "A contract's risk leaves out the chance of who dies. To include it, give the file of members in its place."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Risk(Result):
    """Of the liability's present value, for the whole plan or notional. `var` is its quantile at `level`."""

    members: PlanSummary | None = field(repr=False)
    level: float
    deaths: str  # exact, approximate or none
    mean: float
    std_error: float  # of the mean
    std_dev: float
    skewness: float | None
    kurtosis: float | None
    var: float
    var_std_error: float = field(repr=False)
    es: float
    assets: float
    surplus: Measures = field(repr=False)
    split: dict[str, Part] = field(repr=False)  # trend, parameter, individual, and interest if it is random
    solvency_shock: float  # the rise in the mean if q falls by 20%
    one_year_var: float | None  # the 99.5% rise in the mean, on revaluing after a year
    one_year_trend_var: float | None  # the same, without that year's individual deaths
    risk_margin: float = field(
        metadata=ADDED
    )  # the cost of holding the basis's capital, under its capital_regime
    contract: Contract | None = field(default=None, repr=False, metadata=ADDED)  # with its strike fixed
    _values: Floats = field(repr=False)
    _cashflows: Columns = field(repr=False)

    @property
    def values(self) -> Floats:
        """The liability in each scenario."""
        return self._values

    @property
    def cashflows(self) -> "pd.DataFrame":
        """By year: expected, lower and upper (5% and 95%), and present_value."""
        return frame(self._cashflows, "year")

    def _tables(self) -> dict[str, Any]:
        return {"cashflows": self._cashflows}


def risk(
    members: Table | ContractLike,
    basis: Basis | None = None,
    *,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Risk:
    """The distribution of a plan's liability and surplus, its sources, and the capital that it needs.

    `members` is a file, rows or a DataFrame. The options are level, assets, deaths, columns and date_order.
    A contract may take its place. What that pays is then the liability, with no individual deaths.
    """
    asked = RiskOptions(**options)
    with working(progress, executor):
        if is_contract(members):
            return _of_contract(Holding(as_basis(basis), parse_contract(members)), asked)
        return risk_of(plan_of(members, as_basis(basis), asked), asked)


def risk_of(plan: Plan, asked: RiskOptions) -> Risk:
    simulation = plan.study.simulation
    way, deaths = plan.deaths(asked.deaths)
    # These come first, since exact deaths may push the plan's cash flows out of the cache.
    (assets, of_price), cashflows = plan.assets(asked.assets), plan.cashflows()
    sample = outcomes(
        plan.liability, (), simulation, plan.study.discounting, deaths, known=plan.best.present_values
    )
    liability = Measures.of(sample.total, asked.level, plan.best.best_estimate)
    one_year, one_year_trend = plan.one_year_var(with_deaths=way != "none")
    warnings = plan.study.market_warnings, of_price, plan.tail_warnings(simulation.paths, asked.level)
    return Risk(
        **plan.common(*warnings, _missing_risks(simulation)),
        **asdict(liability),
        level=asked.level,
        deaths=way,
        std_error=plan.best.std_error,
        var_std_error=quantile_error(sample.total, asked.level),
        assets=assets,
        surplus=liability.surplus(assets),
        split=plan.split(sample),
        solvency_shock=plan.changes([SOLVENCY_SHOCK])[0],
        one_year_var=one_year,
        one_year_trend_var=one_year_trend,
        risk_margin=plan_margin(plan.portfolio, plan.study.market, one_year),
        _values=frozen(sample.total.copy()),
        _cashflows=cashflows,
    )


def _of_contract(holding: Holding, asked: RiskOptions) -> Risk:
    if asked.deaths not in ("auto", "none"):
        raise LongevityError(
            "Individual deaths are simulated for a plan's members, and not for a contract. Remove deaths.",
            "deaths",
        )
    simulation, values, file = holding.study.simulation, holding.values, holding.file
    liability, one_year = Measures.of(values, asked.level, holding.mean), holding.one_year_var()
    assets = holding.price if asked.assets is None else asked.assets
    thin = tail_warnings(simulation.paths, asked.level, file.paths if file and file.paths > 1 else None)
    of_deaths = (_NO_DEATHS_DRAWN,) if holding.pays_on_members and asked.deaths == "auto" else ()
    return Risk(
        **holding.common(unread(asked), thin, of_deaths, _missing_risks(simulation)),
        **asdict(liability),
        level=asked.level,
        deaths="none",
        std_error=holding.std_error,
        var_std_error=quantile_error(values, asked.level),
        assets=assets,
        surplus=liability.surplus(assets),
        split=holding.split(),
        solvency_shock=changes_under(holding, [SOLVENCY_SHOCK])[0],
        one_year_var=one_year,
        one_year_trend_var=one_year,
        risk_margin=holding.risk_margin(),
        _values=frozen(values),
        _cashflows=holding.cashflows(),
    )


def _missing_risks(simulation: Simulation) -> Notices:
    if not simulation.paths:
        return (
            _NO_SCENARIOS("With paths 0 there is one scenario, and so no risk is measured. Raise paths."),
        )
    if simulation.is_deterministic:
        return (
            _NO_TREND_RISK(
                "This model has no trend risk, so the risk shown is too low. Use a stochastic model, such as lc."
            ),
        )
    return ()
