"""All that is known of one population's future: a mixture of projections, each perhaps with refits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from longevity.mortality.fitting.fit import Fit
from longevity.mortality.projection.law import Projection
from longevity.mortality.scenarios.bootstrap import refits
from longevity.mortality.settings import ProjectionSettings
from longevity.support.arrays import Floats, Ints
from longevity.support.errors import LongevityError
from longevity.support.notices import Notices, unique


class Member(NamedTuple):
    weight: float
    projection: Projection
    refits: tuple[Projection, ...] = ()  # if there are any, paths come from these


@dataclass(frozen=True, eq=False)
class Forecaster:
    members: tuple[Member, ...]
    warnings: Notices = ()

    @classmethod
    def of(cls, fit: Fit, settings: ProjectionSettings, seed: int = 0, label: str = "") -> Self:
        """`seed` and `label`, which tells populations apart, choose the bootstrap's random numbers."""
        if not fit.converged:
            raise LongevityError(f"A fit that has not converged is not projected. {fit.failure}", "model")
        members, warnings = [], []
        for place, (weight, each) in enumerate(fit.members()):
            projection = each.project(settings)
            count = max(round(settings.bootstrap * weight), 2) if settings.bootstrap else 0
            drawn, notes = refits(each, settings, count, seed, f"{label} {place}") if count else ((), ())
            members.append(Member(weight, projection, drawn))
            warnings += [*projection.warnings, *notes]
        return cls(tuple(members), unique(warnings))

    @cached_property
    def min_age(self) -> int:
        return max(member.projection.ages.first for member in self.members)

    @cached_property
    def is_deterministic(self) -> bool:
        first, *others = self.members
        return not (others or first.refits or first.projection.innovations.values.size)

    @cached_property
    def joined(self) -> Projection | None:
        """A mixture's members as the variants of one projection, if they can be."""
        first, *others = [each.projection for each in self.members]
        return first.joined(others) if others else None

    @property
    def resolved(self) -> Mapping[str, Any]:
        return self.members[0].projection.resolved if len(self.members) == 1 else {}

    def allocate(self, points: Floats) -> tuple[Ints, Ints]:
        """The member and the refit that each point of (0, 1) falls on."""
        weights = np.array([member.weight for member in self.members])
        edges = np.cumsum(weights)
        members = np.minimum(np.searchsorted(edges, points), len(edges) - 1)
        counts = np.array([max(len(member.refits), 1) for member in self.members])[members]
        within = (points - (edges - weights)[members]) / weights[members]
        return members, np.clip((within * counts).astype(np.int64), 0, counts - 1)
