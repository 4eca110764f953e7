"""Where only one year is random, a path is settled by a few numbers, and so are a plan's payments on it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from longevity.mortality.links import CERTAIN
from longevity.mortality.scenarios.block import ROLES, Scenarios
from longevity.mortality.scenarios.simulation import Simulation
from longevity.plans.valuation.central import CohortTable
from longevity.support.arrays import Bools, Floats
from longevity.support.values import SEXES

_VALUED = 600  # paths
_WORTHWHILE = 4  # times as many paths as are valued
_TIMES, _AGES = (0, 2, 12, 30), 4  # the cells that show what the year has brought
_DIRECTIONS, _CURVED, _CROSSED = 20, 5, 12
_OWN_SLOPES = 20  # valued paths that a mix of models needs for slopes of its own
_MOST_LEFT = 0.01  # of the standard deviation


def by_regression(
    changes: Callable[[Scenarios], Floats], table: CohortTable, scenarios: Scenarios
) -> Floats | None:
    """`changes` on the first paths, regressed on a few hazards and carried to the others: (years, sums, paths).

    None unless only one year is random, and the regression leaves next to nothing unexplained.
    """
    source, noise = scenarios.source, scenarios.noise
    if not isinstance(source, Simulation) or noise.only_year is None or noise.paths < _WORTHWHILE * _VALUED:
        return None
    if scenarios.adjustments or scenarios.distortion or scenarios.start_year:
        return None
    first = replace(source.first_paths(_VALUED), first_block=noise.block).block(0)
    valued = changes(replace(scenarios, surfaces=first.surfaces, noise=first.noise, token=first.token))
    models = source.models_of_block(noise.block)
    is_needed = table.hazards[..., : _TIMES[-1] + 1] < CERTAIN
    levels = (models == np.unique(models)[:, None]).astype(float)
    scores = scenarios.kept(is_needed.tobytes(), lambda: _scores(_signs(is_needed, scenarios), levels))
    worth = 0.97 ** np.arange(len(valued))  # no basis's own rate, since cash flows must not depend on that
    total, count = worth @ valued[:, 0], len(levels)
    design = _design(levels, scores, total)
    known = design[:, :_VALUED]
    slopes = _fitted(valued.reshape(-1, _VALUED), known)
    left = total - worth @ slopes[::2] @ known
    within = total - (known[:count] @ total / np.maximum(known[:count].sum(axis=1), 1)) @ known[:count]
    if left.std() > _MOST_LEFT * within.std():
        return None
    seen = known[:count].any(axis=1)  # a mix of models too rare to be among those paths takes the mean level
    slopes[:, :count][:, ~seen] = slopes[:, :count][:, seen].mean(axis=1, keepdims=True)
    result: Floats = np.matmul(slopes, design, dtype=valued.dtype).reshape(len(valued), 2, -1)
    result[..., :_VALUED] = valued
    return result


def _signs(is_needed: Bools, scenarios: Scenarios) -> Floats:
    """The logs of a few of the plan's hazards: (cells, paths)."""
    roles, sexes, places, times = np.nonzero(is_needed)
    logs = []
    for sex in np.unique(sexes).tolist():
        role = int(np.bincount(roles[sexes == sex]).argmax())
        rates = scenarios.of(SEXES[sex]).lives(ROLES[role]).in_single_precision()
        own = (sexes == sex) & (roles == role) & (places + times <= rates.max_age)
        rows = [each for time in _TIMES if (each := np.flatnonzero(own & (times == time))).size]
        spread = [each[np.linspace(0, len(each) - 1, _AGES).astype(int)] for each in rows]
        if spread:
            chosen = np.concatenate(spread)
            ages = np.maximum(places[chosen] - 1 + times[chosen], rates.min_age)
            logs.append(np.log(np.maximum(rates.cells(ages, times[chosen]).T, 1e-12)))
    return np.vstack([np.zeros(scenarios.paths), *logs])


def _scores(signs: Floats, levels: Floats) -> Floats:
    """The signs' main directions within each mix of models: (directions, paths)."""
    signs = signs - (signs @ levels.T / levels.sum(axis=1)) @ levels
    variances, directions = np.linalg.eigh(signs @ signs.T / signs.shape[1])
    main = np.flatnonzero(variances > max(1e-9 * variances[-1], 1e-20))[::-1][:_DIRECTIONS]
    scores: Floats = (directions[:, main] / np.sqrt(variances[main])).T @ signs
    return scores


def _design(levels: Floats, scores: Floats, total: Floats) -> Floats:
    """A level for each mix of models, and then a polynomial that is fullest along the line in which `total` moves."""
    line = _fitted(total, np.vstack([levels[:, :_VALUED], scores[:, :_VALUED]]))[len(levels) :] @ scores
    line /= line.std() or 1
    first, second = np.triu_indices(min(len(scores), _CURVED))
    common = levels[levels[:, :_VALUED].sum(axis=1) >= _OWN_SLOPES]
    curves = scores[first] * scores[second], line * scores[:_CROSSED], line * line * line
    return np.vstack([levels, common * line, common * line * line, scores, *curves])


def _fitted(values: Floats, design: Floats) -> Floats:
    slopes: Floats = values @ design.T @ np.linalg.pinv(design @ design.T, rcond=1e-10, hermitian=True)
    return slopes
