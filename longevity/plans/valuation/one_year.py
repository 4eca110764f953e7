"""Where only one year is random, a path is settled by a few numbers, and so are a plan's payments on it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from longevity.mortality.links import CERTAIN
from longevity.mortality.scenarios.block import ROLES, Scenarios
from longevity.mortality.scenarios.simulation import Simulation
from longevity.plans.valuation.central import CohortTable
from longevity.support.arrays import Bools, Floats, Ints
from longevity.support.values import SEXES

_VALUED = 600  # paths
_WORTHWHILE = 4  # times as many paths as are valued
_TIMES, _AGES = (0, 2, 12), 4  # the cells that show what the year has brought
_DIRECTIONS, _CURVED = 12, 4
_OWN_SLOPES = 20  # valued paths that a mix of models needs for slopes of its own
_MOST_LEFT = 0.02  # of the standard deviation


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
    design = scenarios.kept(is_needed.tobytes(), lambda: _design(_signs(is_needed, scenarios), models))
    count = len(np.unique(models))
    known, flat = design[:, :_VALUED], valued.reshape(-1, _VALUED)
    slopes = flat @ known.T @ np.linalg.pinv(known @ known.T, rcond=1e-10, hermitian=True)
    worth = 0.97 ** np.arange(len(valued))  # no basis's own rate, since cash flows must not depend on that
    total = worth @ valued[:, 0]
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
        rates = scenarios.of(SEXES[sex]).lives(ROLES[role])
        own = (sexes == sex) & (roles == role) & (places + times <= rates.max_age)
        rows = [each for time in _TIMES if (each := np.flatnonzero(own & (times == time))).size]
        spread = [each[np.linspace(0, len(each) - 1, _AGES).astype(int)] for each in rows]
        if spread:
            chosen = np.concatenate(spread)
            ages = np.maximum(places[chosen] - 1 + times[chosen], rates.min_age)
            logs.append(np.log(np.maximum(rates.cells(ages, times[chosen]).T, 1e-12)))
    return np.vstack([np.zeros(scenarios.paths), *logs])


def _design(signs: Floats, models: Ints) -> Floats:
    """A level for each mix of models, and then a polynomial in the signs' main directions."""
    levels = (models == np.unique(models)[:, None]).astype(float)
    signs = signs - (signs @ levels.T / levels.sum(axis=1)) @ levels
    variances, directions = np.linalg.eigh(signs @ signs.T / signs.shape[1])
    main = np.flatnonzero(variances > max(1e-9 * variances[-1], 1e-20))[::-1][:_DIRECTIONS]
    scores = (directions[:, main] / np.sqrt(variances[main])).T @ signs
    first, second = np.triu_indices(min(len(scores), _CURVED))
    common = levels[levels[:, :_VALUED].sum(axis=1) >= _OWN_SLOPES]
    slopes = (common[:, None] * scores[:2]).reshape(-1, len(models))
    return np.vstack([levels, slopes, scores, scores[first] * scores[second], scores[:1] ** 3])
