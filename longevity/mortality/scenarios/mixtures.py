"""Surfaces that are made of several others."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from longevity.mortality.links import CERTAIN
from longevity.mortality.projection.law import Surface
from longevity.support.arrays import Floats, Ints


class Part(NamedTuple):
    paths: Ints
    surface: Surface


class Mixture(Surface):
    """Each part serves its own paths."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._surfaces = [part.surface for part in parts]
        places = np.argsort(np.concatenate([part.paths for part in parts]))
        self._paths = len(places)
        # Whole pairs are moved as complex numbers, which halves the moves.
        self._places = places if len(places) % 2 else places[::2] // 2

    def hazard(self, ages: Ints, years: Ints) -> Floats:
        parts = [surface.hazard(ages, years) for surface in self._surfaces]
        joined = np.empty((len(ages), self._paths), np.result_type(*{part.dtype for part in parts}))
        np.concatenate(parts, axis=1, out=joined)
        del parts
        unit = joined.dtype if self._paths % 2 else np.result_type(joined, np.complex64)
        result: Floats = joined.view(unit).take(self._places, axis=1, mode="clip").view(joined.dtype)
        return result

    def in_single_precision(self) -> Surface:
        twin = copy(self)
        twin._surfaces = [surface.in_single_precision() for surface in self._surfaces]
        return twin

    def prepare(self, last_year: int) -> None:
        for surface in self._surfaces:
            surface.prepare(last_year)


class Blend(Surface):
    """A weighted geometric mean of hazards. That of a mixture's central projections is its centre."""

    def __init__(self, parts: Sequence[tuple[float, Surface]]) -> None:
        self._parts = parts

    def prepare(self, last_year: int) -> None:
        for _, surface in self._parts:
            surface.prepare(last_year)

    def hazard(self, ages: Ints, years: Ints) -> Floats:
        hazards = np.array([surface.hazard(ages, years) for _, surface in self._parts])
        return _geometric_mean(np.array([weight for weight, _ in self._parts]), hazards)


@dataclass(frozen=True, eq=False)
class Centre(Surface):
    """The same, of one surface whose paths are the members' central ones."""

    weights: Floats
    members: Surface

    def prepare(self, last_year: int) -> None:
        self.members.prepare(last_year)

    def hazard(self, ages: Ints, years: Ints) -> Floats:
        return _geometric_mean(self.weights, self.members.hazard(ages, years).T[..., None])


def _geometric_mean(weights: Floats, hazards: Floats) -> Floats:
    """Over the first axis."""
    logs = np.tensordot(weights, np.log(np.maximum(hazards, 1e-300)), 1)
    return np.where(hazards.min(axis=0) >= CERTAIN, CERTAIN, np.exp(logs))
