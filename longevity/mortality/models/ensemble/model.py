"""The default model: a mixture of two local-trend models, each on three fitting windows."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from longevity.mortality.data import MortalityData
from longevity.mortality.fitting.factor_terms import factor_projection, single_ages
from longevity.mortality.fitting.fit import NOT_CONVERGED, Fit, FitRequest, Model, Term
from longevity.mortality.fitting.window import FEWEST_YEARS, Window, choose_window
from longevity.mortality.models.ensemble.local_trend import LocalTrend, Prior
from longevity.mortality.models.ensemble.outlook import LongRun, Outlook, loadings
from longevity.mortality.pandemic import NEGLIGIBLE, PANDEMIC, Fading
from longevity.mortality.projection.law import Projection
from longevity.mortality.scenarios.forecaster import Forecaster
from longevity.mortality.scenarios.plausibility import PANDEMIC_FITTED, doubts
from longevity.mortality.settings import ProjectionSettings
from longevity.support.arrays import Bools, Floats, Ints
from longevity.support.errors import LongevityError
from longevity.support.notices import Code, Notice
from longevity.support.values import Span, runs
from longevity.support.work import report

SHORT_HISTORY = Code("short-history", "There are few years to learn a trend from.")

HELD_OUT = 5  # the years that each member forecasts, to earn its weight
_BAND = 10  # ages whose deaths are added up before an error is taken
_LEAST_ERROR = 1e-3  # so that a lucky member cannot take all the weight


@dataclass(frozen=True)
class Ensemble(Model):
    keys: ClassVar[tuple[str, ...]] = ("long_term_rate", "pandemic_half_life")

    prior: Prior = field(default_factory=Prior)
    contrast: float = 0.25  # the prior's, in the members that put differences between ages down to cohorts
    windows: tuple[int, ...] = (20, 10)  # in ordinary years; the whole window is always one
    long_run: LongRun = field(default_factory=LongRun)

    def fit(self, request: FitRequest) -> "EnsembleFit":
        window, fade = _checked_window(request), self.long_run.fade
        ordinary = _ordinary_years(window)
        full = replace(self.prior, fading=Fading.of(request.settings))
        whole = LocalTrend.fit(window, full, fade)
        parameters, covariance = whole.uncertainty()
        outlook = Outlook.of(whole, covariance, self.long_run.under(request.settings.long_term_rate))
        kinds = {"cohort": replace(full, contrast=self.contrast), "age-cohort": full}
        lengths = [len(ordinary), *(each for each in self.windows if each < len(ordinary))]
        candidates: list[_Candidate] = []
        for length in lengths:
            part = _last_years(window, length)
            for kind, prior in kinds.items():
                report("Fitting ensemble", len(candidates) / (len(lengths) * len(kinds)))
                is_whole = part is window and prior is full
                trend = whole if is_whole else LocalTrend.fit(part, prior, fade)
                member = MemberFit.of(f"{kind} {part.years}", trend, outlook)
                error = _past_error(whole, length, prior)
                candidates.append(_Candidate(member, error, _flaw(member, whole)))
        weights = _weights(candidates)
        failure = (
            NOT_CONVERGED("ensemble did not converge. Narrow ages, or use a simpler model such as cbd."),
        )
        converged = whole.converged and bool(weights.any())
        return EnsembleFit(
            model="ensemble",
            window=window,
            last_year=window.years.last,
            predictor=whole.predictor,
            excess=whole.cell_excess,
            parameters=parameters,
            converged=converged,
            iterations=whole.steps,
            terms=_terms(whole, outlook),
            details=_details(whole, candidates, weights),
            resolved={"estimator": "likelihood"},
            warnings=(*self._notes(whole), *(() if converged else failure)),
            mixture=tuple((float(w), each.fit) for w, each in zip(weights, candidates, strict=True) if w),
        )

    def _notes(self, whole: LocalTrend) -> list[Notice]:
        window, fading = whole.window, whole.prior.fading
        notes, count = [], len(_ordinary_years(window))
        if fading.is_notable(window.data.years, excess := float(whole.excess[0, -1])):
            notes.append(fading.notice("ensemble", window.data.years, excess))
        if count < max(self.windows):
            equal = "" if _can_be_scored(window) else ", with equal weights"
            notes.append(
                SHORT_HISTORY(
                    f"ensemble has only {count} years to learn a trend from, so it falls back on fewer fitting "
                    f"windows{equal}, and its long-run improvement is uncertain. It was tested on 30."
                )
            )
        return notes


MODELS = {"ensemble": Ensemble()}


def suits(data: MortalityData) -> bool:
    return data.deaths is not None and not data.is_grouped and sum(_is_ordinary(data.years)) >= FEWEST_YEARS


@dataclass(frozen=True, eq=False, kw_only=True)
class MemberFit(Fit):
    window: Window
    trend: LocalTrend
    outlook: Outlook

    @classmethod
    def of(cls, name: str, trend: LocalTrend, outlook: Outlook) -> Self:
        return cls(
            model=name,
            window=trend.window,
            last_year=trend.window.years.last,
            predictor=trend.predictor,
            converged=trend.converged,
            trend=trend,
            outlook=outlook,
        )

    def refit(self, deaths: Floats) -> Self:
        return self.of(self.model, self.trend.refit(deaths), self.outlook)

    def project(self, settings: ProjectionSettings) -> Projection:
        """The member's own improvements give way to the long-run ones, and the last year's excess fades."""
        trend, outlook = self.trend, self.outlook
        walk = outlook.walk if settings.drift_uncertainty else outlook.walk.with_known_parameters
        ahead = trend.ahead()
        last = ahead[:, 0]
        path = np.cumsum((np.diff(ahead) - outlook.changes(trend)[:, None]) * outlook.kept, axis=1)
        if outlook.excess_left is not None:
            excess = trend.cell_excess[:, -1]
            last, path = last + excess, _sum_of_paths(path, np.outer(excess, outlook.excess_left - 1))
        at_rest = np.zeros((len(walk.drift), 1))
        start = factor_projection(self.window, "log", last, loadings(trend), at_rest, settings, process=walk)
        return replace(
            start,
            level=start.level + single_ages(self.window, path),
            trend=single_ages(self.window, outlook.pull[:, None])[:, 0],
            notes=(*start.notes, *self._notes(settings)),
            choices={},
            is_balanced=bool(outlook.walk.influences),  # without them its paths are those of release 1.0.0
        )

    def _notes(self, settings: ProjectionSettings) -> list[Notice]:
        notes = []
        last = int(self.window.data.years[-1])
        if settings.jump_off == "actual" and last in PANDEMIC and self.outlook.excess_left is None:
            notes.append(
                PANDEMIC_FITTED(
                    f"jump_off actual starts from {last}, a pandemic year, and so makes its excess deaths last for "
                    "ever. Use jump_off fitted."
                )
            )
        return notes


@dataclass(frozen=True, eq=False, kw_only=True)
class EnsembleFit(Fit):
    """Its statistics and terms are those of the fullest member: age-cohort, on the whole window."""

    mixture: tuple[tuple[float, MemberFit], ...]

    def members(self) -> tuple[tuple[float, Fit], ...]:
        return self.mixture

    def project(self, settings: ProjectionSettings) -> Projection:
        raise TypeError("A mixture is projected member by member.")


@dataclass(frozen=True)
class _Candidate:
    fit: MemberFit
    error: float | None  # None where the history is too short to tell
    flaw: str | None


def _checked_window(request: FitRequest) -> Window:
    window = choose_window(request.data, request.settings)
    data = window.data
    if data.deaths is None or data.is_grouped:
        lack = "has rates alone" if data.deaths is None else "is grouped"
        raise LongevityError(
            f"ensemble needs deaths and exposures by single ages and years; {data.name} {lack}. Use model lc.",
            "model",
        )
    if request.settings.estimator == "least-squares":
        raise LongevityError(
            "ensemble is fitted by likelihood. For least squares, choose a model such as lc.", "estimator"
        )
    if (count := len(_ordinary_years(window))) < FEWEST_YEARS:
        raise LongevityError(
            f"ensemble needs at least {FEWEST_YEARS} years outside the pandemic of {runs(PANDEMIC)}, and "
            f"{window.years} leaves {count}. Widen years, or use model lc.",
            "years",
        )
    if not data.deaths[window.weights].any():
        raise LongevityError(f"Nobody dies at ages {window.ages} in {window.years}. Widen ages.", "ages")
    return window


def _sum_of_paths(first: Floats, second: Floats) -> Floats:
    """Each is (ages, years), and its last year holds for ever."""
    years = np.arange(max(first.shape[1], second.shape[1]))
    result: Floats = first.take(years, axis=1, mode="clip") + second.take(years, axis=1, mode="clip")
    return result


def _is_ordinary(years: Ints) -> Bools:
    return ~np.isin(years, PANDEMIC)


def _ordinary_years(window: Window) -> Ints:
    return window.data.years[_is_ordinary(window.data.years)]


def _shock_years(window: Window) -> list[int]:
    return [year for year in PANDEMIC if year in window.data.years]


def _can_be_scored(window: Window) -> bool:
    return len(_ordinary_years(window)) >= 2 * HELD_OUT


def _within(window: Window, years: Span) -> Window:
    kept = (window.data.years >= years.first) & (window.data.years <= years.last)
    data = window.data.select(np.ones(len(window.data.ages), dtype=bool), kept)
    return replace(window, data=data, weights=window.weights[:, kept], years=years)


def _last_years(window: Window, count: int) -> Window:
    """The end of the window that holds `count` ordinary years, or all of it."""
    ordinary = _ordinary_years(window)
    if count >= len(ordinary):
        return window
    return _within(window, Span(int(ordinary[-count]), window.years.last))


def _past_error(whole: LocalTrend, length: int, prior: Prior) -> float | None:
    """Had the member been fitted without the last ordinary years: its error in their deaths.

    It is the root mean square of log(forecast / actual) over bands of ages, each weighted by its deaths.
    No member could foresee the pandemic, so each is told the excess that is left in those years.
    """
    if not _can_be_scored(window := whole.window):
        return None
    data, ordinary = window.data, _ordinary_years(window)
    assert data.deaths is not None and data.exposure is not None
    origin, later = int(ordinary[-HELD_OUT - 1]), ordinary[-HELD_OUT:]
    earlier = _last_years(_within(window, Span(window.years.first, origin)), length)
    rates = np.exp(LocalTrend.fit(earlier, prior, int(later[-1]) - origin).ahead()[:, later - origin])
    held = np.isin(data.years, later)
    rates *= np.exp(whole.cell_excess[:, held])
    bands = np.arange(len(data.ages)) * max(round(len(data.ages) / _BAND), 1) // len(data.ages)
    actual, forecast = (
        np.bincount(bands, np.where(window.weights[:, held], cells, 0).sum(axis=1)) + 0.5
        for cells in (data.deaths[:, held], rates * data.exposure[:, held])
    )
    return float(np.sqrt(np.average(np.log(forecast / actual) ** 2, weights=actual)))


def _flaw(member: MemberFit, whole: LocalTrend) -> str | None:
    """Why the member's central projection should not be believed, judged on the whole window."""
    if not member.converged:
        return f"{member.model} did not converge."
    member = replace(member, outlook=member.outlook.from_data_alone())
    checks = doubts(
        replace(member, window=whole.window, excess=whole.cell_excess),
        Forecaster.of(member, ProjectionSettings()),
    )
    return next((doubt.finding for doubt in checks if doubt.serious), None)


def _weights(candidates: list[_Candidate]) -> Floats:
    """Inversely as the squared past errors: Bates and Granger (1969).

    If every member is implausible, none is dropped, and the check of the mixture itself warns the user.
    """
    sound = np.array([each.flaw is None for each in candidates])
    kept = sound if sound.any() else np.array([each.fit.converged for each in candidates])
    weights: Floats = kept / np.array([(each.error or 0) ** 2 + _LEAST_ERROR**2 for each in candidates])
    return weights / weights.sum() if kept.any() else weights


def _terms(whole: LocalTrend, outlook: Outlook) -> tuple[Term, ...]:
    values, data = whole.values, whole.window.data
    return (
        Term("alpha", "age", data.ages, values.static),
        *(Term(f"beta{i}", "age", data.ages, each) for i, each in enumerate(values.loadings.T[1:], 2)),
        *(Term(f"kappa{i}", "year", data.years, each) for i, each in enumerate(values.indices, 1)),
        Term("gamma", "cohort", whole.layout.births, values.cohort),
        Term("long_run_improvement", "age", data.ages, -np.expm1(outlook.changes(whole))),
    )


def _details(whole: LocalTrend, candidates: list[_Candidate], weights: Floats) -> dict[str, Any]:
    pairs = list(zip(candidates, weights.tolist(), strict=True))
    details = {
        "weights": {each.fit.model: weight for each, weight in pairs},
        "past_errors": {each.fit.model: each.error for each in candidates if each.error is not None},
        "dropped": {each.fit.model: each.flaw for each, weight in pairs if not weight},
        "shock_years": _shock_years(whole.window),
        "pandemic_excess": {
            str(year): float(np.expm1(excess))
            for year, excess in zip(whole.window.data.years, whole.excess[0], strict=True)
            if abs(excess) > NEGLIGIBLE
        },
    }
    return {name: value for name, value in details.items() if value}
