"""In a huge plan many members are nearly alike, and one at their mean terms stands for them all.

The error is of the second order in the width of the classes, whatever the number of members.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from longevity.plans.members import TERMS, Members, kinds_of
from longevity.support.arrays import Floats, Ints

MOST_KINDS = 5_000  # a plan with more kinds of member than this is merged
_LARGEST = 1_000  # pensions that may weigh in the risk of individual deaths by themselves
_FACTORS = "mortality_factor", "spouse_mortality_factor"  # their classes are of the log
_RATES = "escalation", "revaluation"

# The widths of classes. A value is linear in a term whose width is infinite.
_LINEAR = {"lump_sum": np.inf, "terminal_benefit": np.inf}
_OWN = {"age": 0.25, "deferral": 0.25, "mortality_factor": 0.04, **dict.fromkeys(_RATES, 0.002), **_LINEAR}
_REVERSIONS = {"age": 1, "deferral": 1, "spouse_age": 1, **dict.fromkeys(_FACTORS, 0.15)}
_REVERSIONS |= {**dict.fromkeys(_RATES, 0.002), **_LINEAR}
_COUPLES = {"age": 2, "deferral": 2, "spouse_age": 2}
_DEATHS = {"age": 2, "deferral": 2, "spouse_age": 4, "reversion": 0.1, **dict.fromkeys(_FACTORS, 0.3)}
_DEATHS |= {**dict.fromkeys(_RATES, 0.01), "lump_sum": 1, "terminal_benefit": 1}


def own_pensions(groups: Members) -> Members:
    """Without what reverts to spouses, and so whatever the spouses' terms."""
    alone: dict[str, Any] = {
        "reversion": 0.0,
        "spouse_age": np.nan,
        "spouse_mortality_factor": 1.0,
        "spouse_sex": np.int8(0),
    }
    columns: dict[str, Any] = {name: np.broadcast_to(value, len(groups)) for name, value in alone.items()}
    return _merged(replace(groups, **columns), _OWN)[0]


def reversions(groups: Members) -> Members:
    """The married, each with a reversion of 100% of what the spouse would get."""
    married = groups.take(np.flatnonzero(groups.has_spouse))
    whole = np.broadcast_to(1.0, len(married))
    married = replace(married, amount=married.amount * married.reversion, reversion=whole)
    return _merged(married, _REVERSIONS)[0]


def for_responses(merged: Members, own: bool) -> Members:
    """Wider classes of `own_pensions`, or else of `reversions`."""
    return _merged(merged, _REVERSIONS if own else _REVERSIONS | _COUPLES)[0]


def for_deaths(groups: Members, largest: Floats) -> tuple[Members, Ints]:
    """Wider classes, for the variance of a life's value. `largest` is each group's largest pension."""
    apart = np.zeros(len(groups))
    apart[np.argpartition(-largest, _LARGEST)[:_LARGEST]] = np.arange(1, _LARGEST + 1)
    return _merged(groups, _DEATHS, apart)


def _merged(groups: Members, widths: Mapping[str, float], *others: Floats) -> tuple[Members, Ints]:
    """One member for each class, with all its pensions; and each group's class."""
    varying = {name: column for name in TERMS if (column := getattr(groups, name)).strides[0]}
    varying.pop("guarantee", None), varying.pop("years_in_payment", None)
    classes = [groups.guaranteed, groups.has_spouse, *others]
    for name, column in varying.items():
        scaled = np.log(column) if name in _FACTORS else column
        classes.append(np.ceil(scaled / widths[name]) if name in widths else column)
    examples, codes = kinds_of(classes, groups)
    amounts = np.bincount(codes, groups.amount).astype(float)
    merged = groups.take(examples)
    means = {}
    for name in varying.keys() & widths.keys():
        first = getattr(merged, name)  # measured from this, a term that they all share is kept exactly
        means[name] = first + np.bincount(codes, groups.amount * (varying[name] - first[codes])) / amounts
    return replace(merged, amount=amounts, **means), codes
