"""The trustees' workbook."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from os import PathLike, fspath
from typing import Any, TypeVar

from longevity.api.choices import choices
from longevity.api.experience import experience_of
from longevity.api.forecast import forecast
from longevity.api.hedge import Hedge, hedge
from longevity.api.results import Result, json_data
from longevity.api.risk import Risk, risk_of
from longevity.api.sensitivities import Sensitivities, sensitivities_of
from longevity.api.stress import StressResult, stress
from longevity.basis import Basis, as_basis
from longevity.contracts.catalogue import ContractLike, parse_contract
from longevity.contracts.contract import Contract
from longevity.engine.plan import plan_of
from longevity.engine.stressing import LEFT_OUT
from longevity.engine.study import Study
from longevity.inputs.files.sheets import Table
from longevity.mortality.fitting.fit import Fit
from longevity.plans.options import HedgeOptions, MemberOptions, RiskOptions, SensitivityOptions
from longevity.plans.risk.stresses import Stress, StressLike, parse_stress
from longevity.reporting.assumptions import statement
from longevity.reporting.common import check_output, file_name
from longevity.reporting.findings import PEOPLE, Findings
from longevity.reporting.warnings import in_order
from longevity.reporting.workbook import write_report
from longevity.support import work
from longevity.support.errors import LongevityError
from longevity.support.notices import Notice, unique
from longevity.support.records import Record, several
from longevity.support.work import Progress, working

T = TypeVar("T")

SUFFIXES = (".xlsx",)
TITLE = "Report to the trustees"
LONGEST_TITLE = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Report(Result):
    """What the workbook shows. A basis with no trend risk has no hedge to propose."""

    path: str
    _risk: Risk = field(repr=False)
    _hedge: Hedge | None = field(repr=False)
    _stress: StressResult = field(repr=False)
    _sensitivities: Sensitivities | None = field(repr=False)

    @property
    def risk(self) -> Risk:
        return self._risk

    @property
    def hedge(self) -> Hedge | None:
        return self._hedge

    @property
    def stress(self) -> StressResult:
        return self._stress

    @property
    def sensitivities(self) -> Sensitivities | None:
        """None, with a warning, if a file of scenarios has too few ages or years for them."""
        return self._sensitivities

    def _tables(self) -> dict[str, Any]:
        return {name: nested(getattr(self, name)) for name in ("risk", "hedge", "stress", "sensitivities")}


def nested(result: Result | None) -> dict[str, Any] | None:
    """A result's JSON within another's, which already has the basis."""
    return {k: v for k, v in result.to_dict().items() if k not in ("basis", "version")} if result else None


def report(
    members: Table,
    instruments: ContractLike | Iterable[ContractLike] | None = None,
    basis: Basis | None = None,
    *,
    path: str | PathLike[str],
    title: str | None = None,
    stresses: StressLike | Iterable[StressLike] | None = None,
    progress: Progress | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Report:
    """Writes a plan's risk and its hedge to an .xlsx workbook. The options are those of `hedge`."""
    if isinstance(instruments, Basis):
        raise LongevityError("The instruments come before the basis. Write basis=... for it.", "instruments")
    asked, basis = HedgeOptions(**options), as_basis(basis)
    held = [parse_contract(each) for each in several(instruments, Contract)]
    check_output(
        path,
        SUFFIXES,
        "a workbook",
        basis,
        members,
        *(name for each in held for name in (each.population, vars(each).get("members"))),
    )
    shocks = [parse_stress(each) for each in several(stresses, Stress)]
    members = list(members) if isinstance(members, Iterator) else members
    with working(progress, executor):
        chosen = (
            default_hedge(members, basis, asked) if not held else hedge(members, held, basis, **asked.given())
        )
        return written(path, title, members, basis, asked, {"": chosen} if chosen else {}, shocks)


def default_hedge(members: Table, basis: Basis, options: HedgeOptions) -> Hedge | None:
    simulation = plan_of(members, basis, options).study.simulation
    has_risk = simulation.paths and not simulation.is_deterministic
    return hedge(members, None, basis, **options.given()) if has_risk else None


def given(options: Record, kind: type[Record]) -> dict[str, Any]:
    """The keys of `kind` that were set."""
    return {key: value for key, value in options.given().items() if key in kind.model_fields}


def _optional(basis: Basis, notes: list[Notice], what: str, make: Callable[[], T]) -> T | None:
    """A part that was not asked for by name may need more ages or years than a file of scenarios has."""
    try:
        return make()
    except LongevityError as error:
        if basis.has_model:
            raise
        notes.append(LEFT_OUT(f"{what} are left out. {error}"))
        return None


def written(
    path: str | PathLike[str],
    title: str | None,
    members: Table,
    basis: Basis,
    options: RiskOptions,
    hedges: Mapping[str, Hedge],
    stresses: Sequence[Stress],
    measured: Risk | None = None,
    shocked: StressResult | None = None,
) -> Report:
    """The report on the first of the hedges, with the others as its alternatives. What is known is not redone."""
    chosen, reading = next(iter(hedges.values()), None), given(options, MemberOptions)
    held = tuple(chosen.instruments) if chosen else ()
    plan, notes = plan_of(members, basis, options, held), list[Notice]()
    # A young instrument widens the fitted ages, and every sheet must rest on the one fit.
    study, bare = plan.study, plan.unhedged()
    if measured is None or measured.basis.ages != study.basis.ages:
        measured = risk_of(bare, options)

    shocked = shocked or stress(members, basis, stresses=stresses, instruments=held, **reading)
    slopes = _optional(
        basis, notes, "The sensitivities", lambda: sensitivities_of(bare, SensitivityOptions())
    )
    forecasts = _optional(basis, notes, "Life expectancies", lambda: _forecasts(study, measured))
    results = [each for each in (chosen, measured, shocked, slopes) if each]
    warnings = unique(tuple(notes), *(each.warnings for each in results))
    work.report("Writing the workbook")
    before = {"Unhedged": chosen.unhedged_values if chosen else measured.values}
    findings = Findings(
        title=str(title or "").strip()[:LONGEST_TITLE] or TITLE,
        basis=study.basis,
        fingerprint=study.fingerprint,
        options={key: json_data(value) for key, value in given(options, HedgeOptions).items()},
        warnings=tuple(sorted(in_order(warnings), key=lambda each: each not in study.serious_doubts)),
        uses_data=study.home.fitted.fit.uses_data,
        assumptions=statement(study, plan.members),
        has_own_mortality=bool(study.book),
        has_deferred=bool(plan.members.deferral.any()),
        risk=measured.to_dict(),
        hedge=nested(chosen),
        experience=nested(experience_of(study.learnt, study, basis.replace(sex=None)))
        if study.learnt
        else None,
        instruments=held,
        choices=choices(plan, chosen) if chosen else (),
        values=before | ({"Hedged": chosen.hedged_values} if chosen else {}),
        alternatives={name: each.to_dict() for name, each in hedges.items()},
        stress=shocked.to_dict(),
        sensitivities=nested(slopes),
        forecasts=forecasts or {},
        fits=_fits(study),
        origin=plan.file.origin if plan.file else {},
    )
    write_report(path, findings)
    return Report(
        **study.common, warnings=warnings, path=fspath(path), _risk=measured, _hedge=chosen, _stress=shocked,
        _sensitivities=slopes,
    )  # fmt: skip


def _forecasts(study: Study, measured: Risk) -> dict[str, dict[str, Any]]:
    assert measured.members is not None
    year, youngest = study.basis.valuation_year, (kind.lives.youngest or 0 for kind in study.book)
    age = max([int(measured.members.mean_age + 0.5), *youngest])
    return {
        str(stage.basis.sex): forecast(
            stage.fitted.asked.replace(valuation_year=year), min(age, study.basis.max_age - 1)
        ).to_dict()
        for stage in study.stages
        if stage.basis.data == study.basis.data and stage.basis.sex in measured.members.sexes
    }


def _fits(study: Study) -> dict[str, Fit]:
    fits = {}
    for stage in study.stages:
        where = "" if stage.basis.data == study.basis.data else f", {file_name(stage.basis.data)}"
        if stage.fitted.fit.residuals is not None:
            fits[PEOPLE[str(stage.basis.sex)].capitalize() + where] = stage.fitted.fit
    return fits
