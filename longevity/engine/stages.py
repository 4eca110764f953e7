"""From a basis to its data, its fit and its forecaster. Each is cached on just what it depends on."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from longevity.basis import Basis
from longevity.book.keys import OF_A_TABLE
from longevity.engine import unused
from longevity.inputs.mortality.sources import read_source
from longevity.inputs.options import ReadOptions
from longevity.mortality.data import MortalityData
from longevity.mortality.fitting.fit import Fit, FitRequest
from longevity.mortality.fitting.window import FEWEST_YEARS, PENSION_AGES, SMALL_POPULATION, default_ages
from longevity.mortality.models import registry
from longevity.mortality.projection.noisy_walk import TrueWalk
from longevity.mortality.projection.wandering import WanderingWalk
from longevity.mortality.scenarios.block import Population
from longevity.mortality.scenarios.forecaster import Forecaster
from longevity.mortality.scenarios.plausibility import Doubt, doubts
from longevity.mortality.settings import TWO_STAGE, FitSettings, ProjectionSettings
from longevity.mortality.source import Source
from longevity.support.arrays import fingerprint
from longevity.support.cache import cached
from longevity.support.errors import LongevityError
from longevity.support.notices import Code, Notices, unique
from longevity.support.work import report

_YOUNGER_AGES = Code("ages-widened", "The fitted ages reach below the usual ones, to cover a younger life.")
_SMALL = Code("small-population", "The data have so few deaths that chance could pass for trend risk.")
_SEX_ASSUMED = Code("sex-assumed", "Figures that state no sex are taken to be of the basis's.")


@dataclass(frozen=True, eq=False)
class Fitted:
    asked: Basis  # with the model and any younger ages, so that asking for it again needs no new fit
    basis: Basis  # resolved
    source: Source
    fit: Fit
    fingerprint: str
    warnings: Notices
    reads: tuple[tuple[str, ReadOptions, Source], ...]  # every file read, to tell when one is edited

    @property
    def observed(self) -> MortalityData | None:
        return self.source.data.get(self.source.choose(self.basis.sex)) if self.fit.uses_data else None

    @property
    def population(self) -> Population:
        return Population(self.basis.data, str(self.basis.sex))


@dataclass(frozen=True, eq=False)
class Projected:
    fitted: Fitted
    basis: Basis  # resolved
    forecaster: Forecaster
    doubts: tuple[Doubt, ...]
    notes: Notices = ()

    @property
    def warnings(self) -> Notices:
        messages = tuple(each.message for each in self.doubts)
        return unique(self.fitted.warnings, self.notes, self.forecaster.warnings, messages)


def fitted(basis: Basis, youngest: int | None = None) -> Fitted:
    """`youngest` is the lowest age that will be asked for. Default ages reach down to it."""
    if not basis.has_model:
        raise LongevityError("scenarios are paths, with no model to fit. Remove scenarios.", "scenarios")
    source = read_source(basis.data, basis)
    sex = source.choose(basis.sex)
    chosen: dict[str, Any] = {"model": basis.model or registry.default_model(source, sex)}
    notes: Notices = ()
    if basis.ages is None and source.data and youngest is not None and youngest < PENSION_AGES.first:
        chosen["ages"] = ages = default_ages(source.data[sex], youngest - youngest % 5)
        notes = (
            _YOUNGER_AGES(f"The fitted ages are {ages}, to cover lives younger than {PENSION_AGES.first}."),
        )
    asked = basis.model_copy(update=chosen)
    settings = asked.part(FitSettings)
    model = registry.load(chosen["model"])
    plain = ReadOptions(decimal=basis.decimal, encoding=basis.encoding)
    if basis.has_tables:
        of_book = _keys_of_the_book(basis, plain)
        settings = settings.model_copy(update={key: None for key in of_book if key not in model.keys})
    others = {location: read_source(location, plain) for location in model.needs(settings)}

    history = _history(basis, source, sex) if settings.model != "table" else None
    fit = fit_model(settings, source, sex, tuple(others.items()), history)
    if not fit.uses_data:
        chosen, notes = {"model": settings.model}, ()
    elif fit.window:
        chosen |= {"ages": fit.window.ages, "years": fit.window.years, "clip": fit.window.clip}
    if fit.uses_data and not source.sex_stated and basis.sex in ("female", "male"):
        notes = (
            *notes,
            _SEX_ASSUMED(f"{source.name} states no sex, so its figures are taken to be {basis.sex}."),
        )
    chosen["sex"] = sex if source.sex_stated else basis.sex or sex
    # What a population's table chose for itself must not bind the book's tables.
    resolved = {
        key: each for key, each in fit.resolved.items() if not (basis.has_tables and key in OF_A_TABLE)
    }
    own = (source.data or source.tables or source.scales)[sex].fingerprint
    return Fitted(
        asked,
        basis.model_copy(update=chosen | resolved),
        source,
        fit,
        fingerprint(own, *(each.fingerprint for each in others.values())) if others else own,
        unique(
            source.notes if fit.uses_data else (),
            unused.by_fit(settings, model, fit, others.values()),
            *(each.notes for each in others.values()),
            notes,
            fit.window.warnings if fit.window else (),
            fit.warnings,
        ),
        ((basis.data, basis, source), *((location, plain, each) for location, each in others.items())),
    )


def _keys_of_the_book(basis: Basis, options: ReadOptions) -> tuple[str, ...]:
    """Those that the book's tables use, so that the population's model need not."""
    given = tuple(key for key in ("long_term_rate", "pandemic_half_life") if getattr(basis, key) is not None)
    scales = (basis.improvement,) if isinstance(basis.improvement, str) else basis.improvement
    with suppress(LongevityError):  # the book reports a file that cannot be read
        if given and isinstance(scales, tuple) and any(read_source(each, options).data for each in scales):
            return (*OF_A_TABLE, *given)
    return OF_A_TABLE


def _history(basis: Basis, source: Source, sex: str) -> str | None:
    """The `table` that reads the past years of a table that holds its own future, if enough can be read."""
    if sex not in source.tables or source.tables[sex].future is None:
        return None
    table = f"{basis.table or ''} history".strip()
    with suppress(LongevityError):
        past = read_source(basis.data, basis.replace(table=table)).data
        if sex in past and len(past[sex].years) >= FEWEST_YEARS:
            return table
    return None


def projected(basis: Basis, youngest: int | None = None) -> Projected:
    stage = fitted(basis, youngest)
    fit, settings = stage.fit, basis.part(ProjectionSettings)
    if basis.bootstrap > basis.paths // 2 > 0:
        raise LongevityError(
            f"{basis.bootstrap:,} refits need at least {2 * basis.bootstrap:,} paths, a pair each. Raise paths.",
            "paths",
        )
    seed = basis.seed if basis.bootstrap else 0

    forecaster, checks = project(fit, settings, seed, stage.fingerprint)
    notes = (*unused.by_projection(stage.basis, fit, forecaster), *_if_small(stage, forecaster))
    return Projected(stage, stage.basis.model_copy(update=forecaster.resolved), forecaster, checks, notes)


def _if_small(stage: Fitted, forecaster: Forecaster) -> Notices:
    window = stage.fit.window
    if window is None or not window.is_small or forecaster.is_deterministic:
        return ()
    process = getattr(forecaster.members[0].projection, "process", None)
    if isinstance(process, TrueWalk | WanderingWalk):
        treatment = "The chance of who died is kept out of its trend risk, which is itself uncertain."
    else:
        treatment = f"With these keys, {stage.basis.model} may take the chance of who died for trend risk."
    return (
        _SMALL(
            f"{stage.source.name} has under {SMALL_POPULATION:,} deaths a year. {treatment} For a plan's own figures, "
            "give a nation as data, and them as experience."
        ),
    )


@cached(200)
def fit_model(
    settings: FitSettings,
    source: Source,
    sex: str,
    others: tuple[tuple[str, Source], ...],
    history: str | None = None,
) -> Fit:
    report(f"Fitting {settings.model}")
    model, request = (
        registry.load(str(settings.model)),
        FitRequest(source, sex, settings, dict(others), history),
    )
    if settings.estimator == TWO_STAGE and not model.has_two_stages:
        raise LongevityError(
            f"{settings.model} has no fit in two stages. Remove estimator, or use a model such as lc, m6 or m7.",
            "estimator",
        )
    if not settings.smoothing:
        return model.fit(request)
    from longevity.mortality.models.statistical import smoothing

    return smoothing.fit(model, request)


@cached(20_000, lambda kept: 100 + sum(len(member.refits) for member in kept[0].members))
def project(
    fit: Fit, settings: ProjectionSettings, seed: int, label: str
) -> tuple[Forecaster, tuple[Doubt, ...]]:
    forecaster = Forecaster.of(fit, settings, seed, label)
    return forecaster, doubts(fit, forecaster)


def agreed(given: Basis, resolved: Sequence[Basis], apart: Collection[str] = ()) -> Basis:
    """The first of several resolutions of `given`, less any default that they chose differently.

    Such a choice, fed back in, would be forced on them all. They may differ in the keys `apart`.
    """
    first, *others = resolved
    differing = {
        key for other in others for key, value in vars(first).items() if getattr(other, key) != value
    }
    undone = {key: given.given().get(key) for key in differing.difference(apart)}
    return first.replace(**undone) if undone else first
