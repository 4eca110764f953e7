"""The members of a plan, by column."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from longevity.contracts.annuity import INFLATION, OTHER_SEX, Annuity, guaranteed_payments
from longevity.contracts.increases import Increases
from longevity.support.arrays import Bools, Floats, Ints
from longevity.support.notices import Notices
from longevity.support.values import SEXES

UNSTATED = -1  # in a column of sexes; other values index `support.values.SEXES`

_NUMBERS = (
    "age",
    "term",
    "deferral",
    "frequency",
    "escalation",
    "guarantee",
    "terminal_benefit",
    "reversion",
    "spouse_age",
    "mortality_factor",
    "spouse_mortality_factor",
    "indexed",
    "indexation_cap",
    "indexation_floor",
    "lump_sum",
    "years_in_payment",
)
TERMS = ("sex", *_NUMBERS, "advance", "spouse_sex", "revaluation")
NO_TRANCHES = -1  # in the column `life`, where every row is a life of its own


@dataclass(frozen=True, eq=False)
class Members:
    """One entry a row of the file. The terms are those of `Annuity`, and have its defaults.

    A column that the file lacks is a broadcast constant, so that it takes no memory.
    """

    name: str
    fingerprint: str  # of the columns below
    rows: Ints  # the row's number in the file, for messages
    age: Floats  # exact, at the valuation date
    amount: Floats  # a year, for each life
    lives: Ints
    sex: NDArray[np.int8]  # UNSTATED means the basis's
    term: Floats  # years of payments, counted from the end of the deferral; NaN is for life
    deferral: Floats  # years before payments start
    advance: Bools
    frequency: Ints  # 1, 2, 4 or 12
    escalation: Floats  # a year, from the second year of payments
    guarantee: Floats  # years paid whether or not the member lives, once payments have started
    terminal_benefit: Floats  # paid on survival to the end of the term, as a multiple of the amount
    reversion: Floats  # the share paid on to a surviving spouse, times the proportion married
    spouse_age: Floats  # NaN where there is none
    spouse_sex: NDArray[np.int8]  # UNSTATED means the other sex
    mortality_factor: Floats  # the member's q as a multiple of the basis's
    spouse_mortality_factor: Floats
    indexed: Bools
    indexation_cap: Floats  # NaN where there is none
    indexation_floor: Floats
    revaluation: Floats  # a year, before payments start; NaN for inflation
    lump_sum: Floats  # paid when the pension starts, as a multiple of its first year's
    years_in_payment: Floats
    life: Ints  # rows with the same number are tranches of one life's pension
    has_dates: bool = False  # ages were worked out from dates of birth
    notes: Notices = ()  # what was inferred, and which columns were not used

    def __len__(self) -> int:
        return len(self.age)

    @property
    def has_spouse(self) -> Bools:
        return self.reversion > 0

    @property
    def has_tranches(self) -> bool:
        return bool(self.life[0] != NO_TRANCHES)

    @property
    def first_rows(self) -> Ints:
        """The place of each life's first row."""
        return np.unique(self.life, return_index=True)[1] if self.has_tranches else np.arange(len(self))

    @property
    def headcount(self) -> int:
        return int(self.lives[self.first_rows].sum())

    @property
    def increases(self) -> Increases:
        return Increases(
            self.deferral,
            self.revaluation,
            self.escalation,
            self.indexed,
            self.indexation_floor,
            self.indexation_cap,
        )

    @property
    def guaranteed(self) -> Ints:
        """How many of the payments to come are guaranteed."""
        return guaranteed_payments(self.guarantee, self.years_in_payment, self.frequency, self.advance)

    def by_life(self, values: Floats) -> Floats:
        """The sum of a figure over each life's rows, in the order of `first_rows`."""
        return np.bincount(self.life, values).astype(float) if self.has_tranches else values

    def take(self, places: Ints) -> Self:
        def constant(column: NDArray[Any]) -> NDArray[Any]:
            return (
                column[: len(places)]
                if len(places) <= len(column)
                else np.broadcast_to(column[0], len(places))
            )

        columns: dict[str, Any] = {
            name: column[places] if column.strides[0] else constant(column)
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        return replace(self, **columns)

    def of_sex(self, default: str) -> Self:
        """With every sex stated, lives numbered from 0, and no particulars of a spouse who is owed nothing."""
        sex = np.where(self.sex == UNSTATED, SEXES.index(default), self.sex).astype(np.int8)
        other = np.array([SEXES.index(OTHER_SEX.get(each, each)) for each in SEXES], dtype=np.int8)[sex]
        married = self.has_spouse
        return replace(
            self,
            life=np.unique(self.life, return_inverse=True)[1] if self.has_tranches else self.life,
            sex=sex,
            spouse_sex=np.where(married & (self.spouse_sex != UNSTATED), self.spouse_sex, other),
            spouse_age=np.where(married, self.spouse_age, np.nan),
            spouse_mortality_factor=np.where(married, self.spouse_mortality_factor, 1.0),
        )

    def grouped(self) -> tuple[Self, Ints]:
        """One row for each distinct set of terms, with all its rows' pensions; and each row's group."""
        columns = (column for name in TERMS if (column := getattr(self, name)).strides[0])
        examples, codes = kinds_of(columns, self)
        amounts = np.bincount(codes, self.amount * self.lives).astype(float)
        return replace(
            self.take(examples), amount=amounts, lives=np.ones(len(examples), dtype=np.int64)
        ), codes

    def less(self, other: Self) -> Self:
        """The groups whose pensions are not the other's, each with the difference. There may be none."""
        columns: dict[str, Any] = {
            name: np.append(column, -other.amount if name == "amount" else getattr(other, name))
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        groups = replace(self, **columns).grouped()[0]
        return groups.take(np.flatnonzero(groups.amount))

    def annuity(self, place: int) -> Annuity:
        """What one life of a row is paid. Its sexes must be stated, and its terms are taken as checked."""
        terms: dict[str, Any] = {name: getattr(self, name)[place].item() for name in _NUMBERS}
        terms |= {name: None for name, value in terms.items() if np.isnan(value)}
        return Annuity.model_construct(
            **terms,
            revaluation=INFLATION if np.isnan(self.revaluation[place]) else float(self.revaluation[place]),
            timing="advance" if self.advance[place] else "arrears",
            sex=SEXES[self.sex[place]],
            spouse_sex=SEXES[self.spouse_sex[place]],
            notional=float(self.amount[place]),
        )


def kinds_of(columns: Iterable[NDArray[Any]], members: Members) -> tuple[Ints, Ints]:
    """A row for each distinct set of the columns' values, by sex and age; and each row's place among those.

    Rows are told apart by 64 mixed bits, which takes one sort however many the columns are.
    """
    mixed = np.zeros(len(members), dtype=np.uint64)
    for column in columns:
        values = np.add(column, 0.0, dtype=float)
        values[np.isnan(values)] = np.inf
        mixed += values.view(np.uint64)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            mixed ^= mixed >> np.uint64(31)
            mixed *= np.uint64(multiplier)
    # Most rows find a later one of their kind under their first few bits, and only the others need sorting.
    rows, bits = np.arange(len(mixed)), len(mixed).bit_length()
    slots, last = (mixed >> np.uint64(64 - bits)).astype(np.int64), np.empty(1 << bits, dtype=np.int64)
    last[slots] = rows
    later = last[slots]
    alike = np.where(mixed[later] == mixed, later, rows)
    sorted_rows = np.flatnonzero(alike == rows)
    distinct, codes = np.unique(mixed[sorted_rows], return_inverse=True)
    examples = np.empty(len(distinct), dtype=np.int64)
    examples[codes] = sorted_rows
    order = np.argsort(1000.0 * members.sex[examples] + members.age[examples], kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    rows[sorted_rows] = places[codes]
    return examples[order], rows[alike]
