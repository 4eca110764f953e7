"""A specification laid on a grid: its parameter vector, predictor, derivatives and constraints."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from longevity.mortality.fitting.likelihood import Squares
from longevity.mortality.fitting.window import Window
from longevity.mortality.keys.model_spec import AGE_FUNCTIONS, FREE, ModelSpec
from longevity.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Parameters:
    static: Floats  # α, (ages,); zeros in a model without one
    loadings: Floats  # β, (ages, factors)
    indices: Floats  # κ, (factors, years)
    cohort: Floats  # γ, (estimated cohorts,)


class Information(NamedTuple):
    """Minus the Hessian, or Fisher's information, in three parts. "The rest" is α, the free βs and γ."""

    years: Floats  # κ with κ: (years, factors, factors), since different years do not meet
    cross: Floats  # κ with the rest: (years, factors, rest)
    rest: Floats


class Design:
    """The vector holds α, then each free β, then each κ, then γ."""

    def __init__(self, spec: ModelSpec, window: Window) -> None:
        self.spec = spec
        ages = window.data.mid_ages
        self.shape = rows, columns = window.weights.shape
        self.free = [i for i, name in enumerate(spec.period) if name == FREE]
        self.fixed = [i for i, name in enumerate(spec.period) if name != FREE]
        self.loadings = np.column_stack(
            [AGE_FUNCTIONS.get(name, np.zeros_like)(ages) for name in spec.period]
        )
        self.cohort_loading = AGE_FUNCTIONS[spec.cohort](ages) if spec.cohort else np.zeros(rows)
        births = window.births
        self.births = np.unique(births[window.weights]) if spec.cohort else births[:0, 0]
        # A cell with no weight points at a spare cohort, one past the last, which is then dropped.
        self.cohort_of = np.where(window.weights, np.searchsorted(self.births, births), len(self.births))
        self._cohort_slopes = self.cohort_loading[:, None] * window.weights  # ∂η/∂γ in each cell

        self.size = 0
        self.static = self._reserve(rows * spec.static)
        self.betas = [self._reserve(rows) for _ in self.free]
        self.kappas = [self._reserve(columns) for _ in spec.period]
        self.gamma = self._reserve(len(self.births))
        self._by_age = self.kappas[0].start
        self._moments = self._cohort_moments()

    def _reserve(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)

    def unpack(self, vector: Floats) -> Parameters:
        loadings = self.loadings.copy()
        for factor, place in zip(self.free, self.betas, strict=True):
            loadings[:, factor] = vector[place]
        indices = vector[self.kappas[0].start : self.kappas[-1].stop].reshape(len(self.kappas), -1)
        static = vector[self.static] if self.spec.static else np.zeros(self.shape[0])
        return Parameters(static, loadings, indices, vector[self.gamma])

    def pack(self, values: Parameters) -> Floats:
        static = values.static[: self.static.stop]
        return np.concatenate([static, *values.loadings.T[self.free], *values.indices, values.cohort])

    def predictor(self, values: Parameters) -> Floats:
        result = values.loadings @ values.indices
        if self.spec.static:
            result += values.static[:, None]
        if self.spec.cohort:
            result += values.cohort.take(self.cohort_of, mode="clip") * self._cohort_slopes
        return result

    def gradient(self, values: Parameters, slope: Floats) -> tuple[Floats, Floats]:
        """For κ, as (years, factors), and for the rest: sums along columns, rows and diagonals."""
        rest = [(self._year_slopes(values) @ slope.T).ravel()] if self._by_age else [np.zeros(0)]
        if self.spec.cohort:
            rest.append(self._diagonal_sums(slope * self._cohort_slopes))
        return slope.T @ values.loadings, np.concatenate(rest)

    def information(self, values: Parameters, curvature: Floats, slope: Floats | None = None) -> Information:
        """Fisher's; or, given the slope, minus the Hessian, which differs where a free β multiplies its κ.

        Two parameters on one axis meet in a sum along it. Two on different axes meet in a single cell.
        """
        (rows, columns), loadings, slopes = self.shape, values.loadings, self._year_slopes(values)
        factors, kinds, by_age = loadings.shape[1], len(slopes), self._by_age
        size = by_age + len(self.births)
        weighted = curvature.T[:, None, :] * loadings.T  # (years, factors, ages)
        cross, rest, ages = (
            np.zeros((columns, factors, size + 1)),
            np.zeros((size + 1, size + 1)),
            np.arange(rows),
        )
        for kind in range(kinds):
            own = slice(kind * rows, (kind + 1) * rows)
            np.multiply(weighted, slopes[kind, :, None, None], out=cross[:, :, own])
            for other, sums in enumerate((slopes * slopes[kind]) @ curvature.T):
                rest[own.start + ages, other * rows + ages] = sums
        if slope is not None:
            for factor, beta in zip(self.free, self.betas, strict=True):
                cross[:, factor, beta] -= slope.T
        if self.spec.cohort:
            places, effect = by_age + self.cohort_of, self.cohort_loading[:, None]
            cells = curvature * effect
            cross[np.arange(columns), :, places] = cells[:, :, None] * loadings[:, None, :]
            for kind in range(kinds):
                rest[kind * rows + ages[:, None], places] = cells * slopes[kind]
            rest[by_age:, :by_age] = rest[:by_age, by_age:].T
            np.fill_diagonal(rest[by_age:size, by_age:size], self._diagonal_sums(cells * effect))
        years = (weighted.reshape(-1, rows) @ loadings).reshape(columns, factors, factors)
        return Information(years, cross[:, :, :size], rest[:size, :size])

    def joined(self, years: Floats, rest: Floats) -> Floats:
        """One vector, from the two parts that `gradient` has."""
        return np.concatenate([rest[: self._by_age], years.T.ravel(), rest[self._by_age :]])

    def derivatives(self, values: Parameters, slope: Floats, curvature: Floats) -> tuple[Floats, Floats]:
        """The gradient and Fisher's information in full, for a fit whose penalty ties the years together."""
        years, cross, rest = self.information(values, curvature)
        kappas = np.arange(self._by_age, self.gamma.start).reshape(-1, self.shape[1]).T
        others, matrix = np.r_[: self._by_age, self.gamma], np.zeros((self.size, self.size))
        matrix[kappas[:, :, None], kappas[:, None, :]] = years
        matrix[kappas[:, :, None], others] = matrix[others, kappas[:, :, None]] = cross
        matrix[others[:, None], others] = rest
        return self.joined(*self.gradient(values, slope)), matrix

    def constraints(self, values: Parameters) -> Floats:
        """Rows that a step in the rest must be at right angles to.

        Neither α nor a free β may move along an age function, since its κ could undo that.
        """
        (rows, factors), moments = values.loadings.shape, len(self._moments)
        kinds = self._by_age // rows
        result = np.zeros((kinds * factors + moments, self._by_age + len(self.births)))
        for kind in range(kinds):
            result[kind * factors : (kind + 1) * factors, kind * rows : (kind + 1) * rows] = values.loadings.T
        result[kinds * factors :, self._by_age :] = self._moments
        return result

    def start(self, squares: Squares) -> Floats:
        """Row means, the fixed age functions by regression, and the free ones from singular vectors."""
        seen = squares.weights > 0
        static = (squares.target * squares.weights).sum(axis=1) / squares.weights.sum(axis=1)
        rest = np.where(seen, squares.target, static[:, None]) - static[:, None] * self.spec.static
        loadings, indices = self.loadings.copy(), np.zeros((len(self.kappas), self.shape[1]))
        if self.free:
            trust = np.sqrt(squares.weights.mean(axis=1))[:, None]  # so that sparse ages do not lead
            if self.fixed:
                indices[self.fixed] = np.linalg.lstsq(loadings[:, self.fixed] * trust, rest * trust)[0]
            rest = (rest - loadings @ indices) * trust
            if len(self.free) == 1:  # the steps that follow do the rest of a decomposition's work
                right = rest[np.argmax((rest**2).sum(axis=1))] @ rest.T @ rest @ rest.T @ rest
                right = right[None] / max(float(np.sqrt(right @ right)), 1e-300)
            else:
                right = np.linalg.svd(rest, full_matrices=False)[2][: len(self.free)]
            loadings[:, self.free], indices[self.free] = rest @ right.T / trust, right
        return self.pack(Parameters(static, loadings, indices, np.zeros(len(self.births))))

    def normalised(self, values: Parameters) -> Parameters:
        """The same predictor, with each κ centred if there is an α, and each free β summing to 1."""
        loadings, indices = values.loadings.copy(), values.indices.copy()
        if self.free and self.fixed:
            shares = np.linalg.lstsq(loadings[:, self.fixed], loadings[:, self.free])[0]
            loadings[:, self.free] -= loadings[:, self.fixed] @ shares
            indices[self.fixed] += shares @ indices[self.free]
        if (count := len(self.free)) > 1:
            left, sizes, right = np.linalg.svd(
                loadings[:, self.free] @ indices[self.free], full_matrices=False
            )
            loadings[:, self.free], indices[self.free] = left[:, :count], sizes[:count, None] * right[:count]
        for factor in self.free:
            beta = loadings[:, factor]
            total, size = beta.sum(), np.abs(beta).sum()
            # A β that sums to nearly nothing would blow up, so its absolute values sum to 1 instead.
            scale = total if abs(total) > 0.01 * size else np.copysign(size, beta[np.abs(beta).argmax()])
            loadings[:, factor] /= scale
            indices[factor] *= scale
        levels = indices.sum(axis=1) * (self.spec.static / self.shape[1])
        return Parameters(
            values.static + loadings @ levels, loadings, indices - levels[:, None], values.cohort
        )

    def _year_slopes(self, values: Parameters) -> Floats:
        """∂η/∂α and each ∂η/∂β, which depend on the year alone: (kinds, years)."""
        return np.concatenate([np.ones((int(self.spec.static), self.shape[1])), values.indices[self.free]])

    def _diagonal_sums(self, cells: Floats) -> Floats:
        return np.asarray(
            np.bincount(self.cohort_of.ravel(), cells.ravel(), len(self.births) + 1)[:-1], float
        )

    def _cohort_moments(self) -> Floats:
        if not self.spec.cohort:
            return np.zeros((0, 0))
        centred = (self.births - self.births.mean()) / len(self.births)
        return np.vander(centred, self.spec.cohort_constraints, increasing=True).T
