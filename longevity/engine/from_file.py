"""Scenarios from a file, which stands in for data, a fit and a projection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from longevity.basis import Basis
from longevity.book.keys import OF_A_TABLE
from longevity.engine.source import Paths, ScenarioSource
from longevity.engine.stages import Fitted, Projected
from longevity.inputs.files.disk import local_path, missing
from longevity.inputs.files.sheets import blaming
from longevity.inputs.options import ReadOptions
from longevity.inputs.scenarios.archive import read_npz
from longevity.inputs.scenarios.table import read_csv
from longevity.mortality.projection.law import Dynamics
from longevity.mortality.scenarios.block import Population
from longevity.mortality.scenarios.forecaster import Forecaster
from longevity.mortality.scenarios.stored import ScenarioFile, StoredFit, StoredSimulation
from longevity.mortality.settings import UNUSED_KEY, FitSettings, ProjectionSettings
from longevity.mortality.source import Source
from longevity.support.errors import LongevityError
from longevity.support.notices import Notices

_MODEL_KEYS = ("data", *FitSettings.model_fields, *ProjectionSettings.model_fields, "tail")


@dataclass(frozen=True)
class FromFile(ScenarioSource):
    file: ScenarioFile

    @classmethod
    def of(cls, basis: Basis) -> Self:
        with blaming("scenarios"):
            path, _ = local_path(basis.source)
            if path.suffix.lower() != ".npz":
                return cls(
                    read_csv(basis.source, ReadOptions(decimal=basis.decimal, encoding=basis.encoding))
                )
            if not path.is_file():
                raise missing(path)
            return cls(read_npz(path))

    def home(self, basis: Basis) -> Population:
        """The file need not hold it, if every life and contract states a sex that it does hold."""
        sexes = list(self.file.q)
        return Population(basis.data, basis.sex or (sexes[0] if len(sexes) == 1 else "total"))

    def paths(self, basis: Basis, populations: tuple[Population, ...], youngest: int) -> Paths:
        file, own = self.file, self.home(basis)
        _check(basis, file, own, populations)
        year, limit = basis.valuation_year or file.year_span.first, file.max_age or basis.max_age
        resolved = basis.model_copy(
            update={key: _default(key) for key in _idle_keys(basis) if key != "data"}
            | {
                "valuation_year": year,
                "paths": file.paths if basis.paths and file.paths > 1 else basis.paths,
                "max_age": min(basis.max_age, limit) if _is_set(basis, "max_age") else limit,
            }
        )
        warnings = (*file.warnings, *_unused(basis, resolved, file))
        stages = {each: _stage(resolved, file, each.sex, warnings) for each in (own, *populations)}
        forecasters = tuple((each, stages[each].forecaster) for each in populations)
        simulation = StoredSimulation(
            forecasters, own, Dynamics(year), resolved.paths, basis.seed, max_age=resolved.max_age, file=file
        )
        return Paths(stages[own].basis, stages[own], tuple(stages[each] for each in populations), simulation)


def _default(key: str) -> object:
    return Basis.model_fields[key].default


def _is_set(basis: Basis, key: str) -> bool:
    return bool(getattr(basis, key) != _default(key))


def _idle_keys(basis: Basis) -> list[str]:
    return [
        key for key in _MODEL_KEYS if _is_set(basis, key) and not (basis.has_tables and key in OF_A_TABLE)
    ]


def _check(basis: Basis, file: ScenarioFile, own: Population, populations: Sequence[Population]) -> None:
    for population in populations:
        if population.data != own.data:
            raise LongevityError(
                f"{file.name} holds no paths for {population.data}. Remove population, or use data and a model.",
                "population",
            )
        if not file.sex_stated and population != own:
            raise LongevityError(
                f"{file.name} has no sex column, and is taken as {own.sex}, so it has no {population.sex} paths. "
                "Add the column, or give every life the same sex.",
                "sex",
            )
    if basis.valuation_year and not file.year_span.first <= basis.valuation_year <= file.year_span.last:
        raise LongevityError(
            f"{basis.date_key} {basis.valuation_date or basis.valuation_year} is outside {file.name}, "
            f"which has {file.year_span}.",
            basis.date_key,
        )
    if basis.rate_correlation and basis.rate_volatility:
        raise LongevityError(
            f"rate_correlation needs a model's shocks, and {file.name} holds only paths. Set it to 0.",
            "rate_correlation",
        )


def _unused(basis: Basis, resolved: Basis, file: ScenarioFile) -> Notices:
    keys = _idle_keys(basis)
    keys += [
        key for key in ("paths", "max_age") if _is_set(basis, key) and vars(basis)[key] != vars(resolved)[key]
    ]
    if not keys:
        return ()
    return (
        UNUSED_KEY(f"The scenarios are those of {file.name}, so these keys are not used: {', '.join(keys)}."),
    )


@dataclass(frozen=True, eq=False)
class _NoData(Source):
    def choose(self, sex: str | None) -> str:
        return sex or "total"


def _stage(resolved: Basis, file: ScenarioFile, sex: str, warnings: Notices) -> Projected:
    basis = resolved.model_copy(update={"sex": sex})
    fit = StoredFit(model="scenarios", last_year=file.year_span.first - 1, ages=file.age_span)
    fitted = Fitted(
        basis, basis, _NoData(file.name, sex_stated=file.sex_stated), fit, file.fingerprint, warnings, ()
    )
    return Projected(fitted, basis, Forecaster.of(fit, ProjectionSettings()), ())
