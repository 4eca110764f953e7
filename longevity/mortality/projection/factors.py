"""The projection that most models share: η(x, t) = level(x, t) + Σ β_i(x) κ_i(t) + β_0(x) γ(t − x)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from longevity.mortality import links
from longevity.mortality.projection.cohorts import CohortProcess
from longevity.mortality.projection.coupling import NO_INNOVATIONS, Innovations
from longevity.mortality.projection.law import Dynamics, Projection, Surface
from longevity.mortality.projection.noise import Noise
from longevity.mortality.projection.periods import PeriodProcess
from longevity.mortality.projection.revision import revised_indices
from longevity.support.arrays import Floats, Ints, frozen
from longevity.support.notices import Notices
from longevity.support.values import Span

_WORTH_A_CALL = 1_000  # numbers


@dataclass(frozen=True, eq=False, kw_only=True)
class FactorProjection(Projection):
    """With no `process` it is deterministic: `level` alone."""

    ages: Span
    first_year: int
    link: str = "log"
    level: Floats  # (ages, years from first_year), and (…, variants) if joined; the last year holds for ever
    trend: Floats | None = None  # (ages,): a further yearly change in η, from first_year on
    loadings: Floats | None = None  # (ages, factors). A rise in the first factor should raise mortality.
    process: PeriodProcess | None = None
    cohort_loading: Floats | None = None  # (ages,)
    cohorts: CohortProcess | None = None
    is_balanced: bool = False
    is_divisible: bool = True
    notes: Notices = ()
    choices: Mapping[str, Any] = field(default_factory=dict)

    def surface(self, noise: Noise, dynamics: Dynamics) -> Surface:
        return _FactorSurface(self, noise, dynamics)

    def joined(self, others: Sequence[Projection]) -> Projection | None:
        """If they differ in their levels alone, they can share their simulated indices."""
        alike = [each for each in others if isinstance(each, FactorProjection) and self._is_like(each)]
        if len(alike) < len(others):
            return None
        return replace(self, level=np.stack([each.level for each in (self, *alike)], axis=2))

    def _is_like(self, other: "FactorProjection") -> bool:
        def traits(each: FactorProjection) -> tuple[object, ...]:
            arrays = each.trend, each.loadings, each.cohort_loading
            values = (None if array is None else array.tobytes() for array in arrays)
            return (
                each.ages,
                each.first_year,
                each.link,
                each.level.shape,
                id(each.process),
                each.cohorts,
                *values,
            )

        return traits(self) == traits(other)

    @property
    def innovations(self) -> Innovations:
        return self.process.innovations if self.process else NO_INNOVATIONS

    @property
    def cohort_innovations(self) -> Innovations:
        return self.cohorts.innovations if self.cohorts else NO_INNOVATIONS

    @property
    def warnings(self) -> Notices:
        return self.notes

    @property
    def details(self) -> Mapping[str, Any]:
        return getattr(self.process, "details", {})

    @property
    def resolved(self) -> Mapping[str, Any]:
        return self.choices


def cohort_effects(cohorts: CohortProcess, births: Ints, simulate: Callable[[int], Floats]) -> Floats:
    """(cells, paths), or (cells, 1) where every cohort was estimated."""
    known, ahead = cohorts.known(births)[:, None], births - cohorts.last
    if ahead.max() <= 0:
        return known
    result = simulate(int(ahead.max()))[np.maximum(ahead - 1, 0)]
    result[ahead <= 0] = known[ahead <= 0]
    return result


@dataclass(frozen=True, eq=False)
class _FactorSurface(Surface):
    _projection: FactorProjection
    _noise: Noise
    _dynamics: Dynamics
    _type: type[np.floating[Any]] = np.float64
    _token: object = field(default_factory=object)

    @property
    def has_cohort_effects(self) -> bool:
        return self._projection.cohorts is not None

    def in_single_precision(self) -> Surface:
        return replace(self, _type=np.float32)

    def hazard(self, ages: Ints, years: Ints) -> Floats:
        rows = ages - self._projection.ages.first
        return self._hazard(
            self._projection.level[rows, self._columns(years)], lambda by_age: by_age[rows], ages, years
        )

    def band(self, span: Span, ages: Ints, years: Ints) -> Floats:
        """The mean of η over the band, but with each cell's own cohort effect."""
        first, count = self._projection.ages.first, span.last - span.first + 1

        def mean(by_age: Floats) -> Floats:
            result: Floats = by_age[span.first - first :][:count].sum(axis=0, keepdims=True) / count
            return result

        return self._hazard(mean(self._projection.level)[0, self._columns(years)], mean, ages, years)

    def prepare(self, last_year: int) -> None:
        if self._projection.process:
            self._indices(last_year - self._projection.process.first_year + 1)

    def _columns(self, years: Ints) -> Ints:
        model = self._projection
        columns: Ints = np.minimum(years - model.first_year, model.level.shape[1] - 1)
        return columns

    def _hazard(self, level: Floats, pick: Callable[[Floats], Floats], ages: Ints, years: Ints) -> Floats:
        model, constant = self._projection, level.reshape(len(level), -1)
        if model.trend is not None:
            constant = constant + (pick(model.trend) * (years - model.first_year + 1))[:, None]
        unborn, drawn = np.zeros(0, dtype=np.int64), None
        if model.cohorts and model.cohort_loading is not None:
            loading, births = pick(model.cohort_loading)[:, None], years - ages
            known = loading * model.cohorts.known(births)[:, None]
            if births.max() > model.cohorts.last:
                unborn = np.flatnonzero(births > model.cohorts.last)
                known[unborn] = 0
                drawn = cohort_effects(model.cohorts, births[unborn], self._cohort_paths)
                drawn *= (loading if len(loading) == 1 else loading[unborn]).astype(self._type)
            constant = constant + known
        if model.process is None or model.loadings is None:
            predictor = self._by_path(constant) + np.zeros(self._noise.paths)
        else:
            loadings = pick(model.loadings).astype(self._type, copy=False)
            predictor = self._period_effects(loadings, years - model.process.first_year)
            predictor += self._by_path(constant.astype(self._type, copy=False))
        if drawn is not None:
            is_run = unborn[-1] - unborn[0] + 1 == len(unborn)
            predictor[slice(unborn[0], unborn[-1] + 1) if is_run else unborn] += drawn
        return links.hazard(model.link, predictor, overwrite=True)

    def _by_path(self, constants: Floats) -> Floats:
        """From (cells, variants). A product picks them faster than an index does."""
        return constants if constants.shape[1] == 1 else constants @ self._picker

    @cached_property
    def _picker(self) -> Floats:
        """(variants, paths): 1 for each path's own."""
        is_own = np.arange(self._projection.level.shape[2])[:, None] == self._noise.variants
        return np.asarray(is_own, dtype=self._type)

    def _period_effects(self, loadings: Floats, steps: Ints) -> Floats:
        """`loadings` has a row for each cell, or one for all. The cells of one year are one product."""
        indices, gaps = self._indices(int(steps.max()) + 1), steps[1:] - steps[:-1]
        if len(steps) == 1 or (gaps == 1).all():
            indices = indices[steps[0] : steps[-1] + 1]
        elif len(loadings) == 1:
            first = steps.min()
            shared: Floats = (loadings @ indices[first : steps.max() + 1])[steps - first, 0]
            return shared
        elif (np.count_nonzero(gaps) + 1) * _WORTH_A_CALL < len(steps) * indices[0].size:
            result = np.empty((len(steps), indices.shape[-1]), indices.dtype)
            for start, stop in pairwise([0, *(np.flatnonzero(gaps) + 1).tolist(), len(steps)]):
                np.dot(loadings[start:stop], indices[steps[start]], out=result[start:stop])
            return result
        else:
            indices = indices[steps]
        return indices[:, 0] * loadings if loadings.shape[1] == 1 else (loadings[:, None] @ indices)[:, 0]

    def _indices(self, count: int) -> Floats:
        process = self._projection.process
        assert process is not None
        if self._dynamics.revised_in is not None and not self._noise.is_central:
            return self._kept(
                "period", count, lambda n: revised_indices(process, n, self._noise, self._dynamics)
            )
        return self._kept("period", count, lambda n: process.simulate(n, self._noise, self._dynamics))

    def _cohort_paths(self, count: int) -> Floats:
        cohorts = self._projection.cohorts
        assert cohorts is not None
        noise = self._noise
        if noise.first_unseen is not None:  # a year of birth is seen once it reaches the fitted ages
            noise = replace(noise, first_unseen=noise.first_unseen - self._projection.ages.first)
        return self._kept("cohort", count, lambda n: cohorts.simulate(n, noise))

    def _kept(self, name: str, count: int, simulate: Callable[[int], Floats]) -> Floats:
        store, key = self._noise.store, (self._token, name, self._type)
        paths = store.peek(key)
        if paths is None or len(paths) < count:
            # A horizon that grows once tends to grow again, so it then grows by a good stride.
            paths = simulate(count if paths is None else max(count, len(paths) + 24))
            paths = store.put(key, frozen(paths.astype(self._type, copy=False)))
        return paths
