"""How a pooled plan's value moves with q in each cell: all its deltas from two runs, and not one run each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.mortality.scenarios.block import Scenarios
from longevity.plans.valuation.ratios import STEEPEST, Moved
from longevity.plans.valuation.response import Response
from longevity.support.arrays import Floats, Ints

_DOUBLE = np.dtype(np.float64)


class Gradient(NamedTuple):
    """By cell, summed over some paths. A cell may be listed more than once."""

    sexes: Ints
    ages: Ints
    times: Ints  # calendar years from the valuation year
    by_q: Floats  # the derivative of the value in q
    by_share: Floats  # that times q


def gradient(response: Response, worth: Floats, scenarios: Scenarios) -> Gradient:
    """Of `response.changes`, where a unit of each of its (years, sums) has this `worth`.

    A year's step in log R moves R on every later 1 January. The first run totals what all of those are worth.
    """
    if not response.years:
        return Gradient(*np.zeros((3, 0), dtype=np.int64), *np.zeros((2, 0)))
    ratios = response.ratios.on(scenarios)
    lives = ratios.lives(scenarios, _DOUBLE)
    first, second = (
        _gains(response, worth, ratios.by_year([lives], _DOUBLE), scenarios.elapsed) for _ in range(2)
    )
    later, slopes = np.zeros((len(ratios.factors), scenarios.paths)), np.zeros((2, ratios.cells.shape[1]))
    for gain, _, _ in first:
        later[: len(gain)] += gain
    for time, (gain, extra, step) in enumerate(second):
        share, factors = 1 if time else 1 - scenarios.elapsed, ratios.factors[: len(gain)]
        hazards = (ratios.hazards[time] - step) / share
        by_q = -share * factors * np.exp(hazards) * (later[: len(gain)] + extra) * (hazards < STEEPEST - 1e-9)
        for total, each in zip(slopes, (by_q, -by_q * np.expm1(-hazards) / factors), strict=True):
            np.add.at(total, ratios.rows[time], each.sum(axis=1))
        later[: len(gain)] -= gain
    return Gradient(ratios.cells[2], ratios.ages(lives), ratios.cells[0], *slopes)


def _gains(
    response: Response, worth: Floats, moves: Iterator[Moved], elapsed: float
) -> Iterator[tuple[Floats, ...]]:
    """By year: what its terms gain from any step so far; what they gain besides from its own; and that step."""
    of_excess = worth[:, 0] @ response.shares_of_excess(elapsed)
    for year, cost, (step, moved, rise) in zip(response.years, of_excess, moves, strict=True):
        slopes = (worth.ravel()[year.sums] @ year.weights)[:, None] - cost * year.couples.slopes(moved)
        bends = cost * year.bends[:, None]
        yield slopes * (1 + moved) - bends * step * rise, -bends * (step * (1 + moved - rise) + rise), step
