"""Keeps the mean of a payment at the tables' own figure, where centring each cohort's survival is not enough.

Two lives share a trend, so the mean of their joint survival is not the product of their means. Nor is the mean
of a life that is rated, changes table or lies between two cohorts quite a cohort's. The gaps reach 0.05%.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import Protocol

import numpy as np

from longevity.mortality.scenarios.block import Frame, Paths, Scenarios
from longevity.support.arrays import Floats, frozen
from longevity.support.cache import cached


class Payer(Hashable, Protocol):
    def uncentred(self, scenarios: Scenarios) -> Floats:
        """(paths, dates), from a block as a simulation gives it."""


def centred(payer: Payer, amounts: Floats, scenarios: Scenarios) -> Floats:
    """The payer's amounts, each date's scaled alike on every path."""
    if scenarios.centre is None:
        return amounts
    scales = _scales(payer, scenarios.centre, scenarios.frame)
    # Where the table has a life surely dead, nothing is paid. A stress may revive it, and so is not scaled there.
    return amounts * (np.where(scales > 0, scales, 1) if scenarios.adjustments else scales)


@cached(4_000)
def _scales(payer: Payer, centre: Paths, frame: Frame) -> Floats:
    wanted, mean = (
        payer.uncentred(replace(each.block(0), frame=frame)).mean(axis=0)
        for each in (centre.central(), centre)
    )
    scales: Floats = np.divide(wanted, mean, out=np.ones_like(mean), where=mean > 0)
    return frozen(scales)
