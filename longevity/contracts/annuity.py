"""Annuities as they are sold."""

from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PlainValidator, model_validator

from longevity.book.centring import centred
from longevity.contracts.cashflows import Cashflows
from longevity.contracts.contract import LONGEST_TERM, Contract
from longevity.contracts.increases import CAP_HAS_NO_OPTION_VALUE, Increases
from longevity.mortality.scenarios.block import DEFERRED, MEMBER, SPOUSE, Frame, Scenarios
from longevity.rates.curves import Curve
from longevity.support.ages import OLDEST_LIFE
from longevity.support.arrays import Bools, Floats, Ints, frozen
from longevity.support.cache import cached
from longevity.support.errors import LongevityError
from longevity.support.names import quoted, squash
from longevity.support.notices import Notices
from longevity.support.records import offered
from longevity.support.values import Choice, Flag, Number, Rate, Sex, rate, whole

_FREQUENCIES = {"yearly": 1, "annual": 1, "halfyearly": 2, "semiannual": 2, "quarterly": 4, "monthly": 12}
INFLATION = "inflation"
OTHER_SEX = {"female": "male", "male": "female"}

_WITH_A_SPOUSE = {"reversion": True, "joint": True}


def _frequency(value: object) -> int:
    count = _FREQUENCIES.get(squash(value)) or whole(value)
    if count not in _FREQUENCIES.values():
        raise LongevityError(f"there are 1, 2, 4 or 12 payments a year, not {quoted(value)}.")
    return count


def _revaluation(value: object) -> float | str:
    return INFLATION if squash(value) == INFLATION else rate(value)


class Schedule(NamedTuple):
    """An annuity's payments if all are made. Each array is (dates,)."""

    times: Floats
    amounts: Floats
    guaranteed: Bools  # paid if the life was alive at the end of the deferral
    lump_sums: Floats  # paid to the first life alone, if alive then


class Annuity(Contract):
    """Pays 1 a year while the life survives."""

    name: ClassVar[str] = "annuity"
    title: ClassVar[str] = "Annuity"

    age: Number = Field(ge=0, le=OLDEST_LIFE, description="Exact age at the valuation date.")
    term: Number | None = Field(
        None,
        gt=0,
        le=LONGEST_TERM,
        description="Years of payments, after any deferral. Default: for life.",
        **offered(common=True),
    )
    timing: Annotated[str, Choice("timing", ("arrears", "advance"), (("due", "advance"),))] = Field(
        "arrears",
        description="Whether a payment is made at the end of its period or the start.",
        **offered(common=True),
    )
    frequency: Annotated[int, PlainValidator(_frequency)] = Field(
        1, description="Payments a year: 1, 2, 4 or 12.", **offered("Payments a year", common=True)
    )
    deferral: Number = Field(
        0.0,
        ge=0,
        le=LONGEST_TERM,
        description="Years before the payments start.",
        **offered("Years deferred", common=True),
    )
    escalation: Rate = Field(
        0.0,
        description="The yearly rise in payments, from their second year.",
        **offered("Yearly rise", common=True, when={"indexed": False}),
    )
    guarantee: Number = Field(
        0.0,
        ge=0,
        le=LONGEST_TERM,
        description="Years that are paid even after death, once payments start.",
        **offered("Years guaranteed"),
    )
    terminal_benefit: Number = Field(
        0.0, ge=0, description="Paid on survival to the end of the term, as a multiple of the notional."
    )
    mortality_factor: Number = Field(
        1.0, gt=0, le=10, description="The life's q as a multiple of the basis's, as in 90%."
    )
    reversion: Number = Field(
        0.0,
        ge=0,
        le=1,
        description="The share paid on to a surviving spouse, as in 50%.",
        **offered("Spouse's share", common=True),
    )
    joint: Flag = Field(
        False, description="Pay only while both the life and the spouse survive.", **offered("Joint lives")
    )
    spouse_age: Number | None = Field(
        None,
        ge=0,
        le=OLDEST_LIFE,
        description="The spouse's exact age.",
        **offered("Spouse's age", common=True, when=_WITH_A_SPOUSE),
    )
    spouse_sex: Sex | None = Field(
        None,
        description="The spouse's sex. Default: the other one.",
        **offered("Spouse's sex", when=_WITH_A_SPOUSE),
    )
    spouse_mortality_factor: Number = Field(
        1.0,
        gt=0,
        le=10,
        description="The spouse's q as a multiple of the basis's.",
        **offered("Spouse's factor", when=_WITH_A_SPOUSE),
    )
    proportion_married: Number = Field(
        1.0, ge=0, le=1, description="Scales the reversion, as in 80%.", **offered(when={"reversion": True})
    )
    indexed: Flag = Field(
        False, description="The yearly rise is the basis's inflation, in the escalation's place."
    )
    indexation_cap: Rate | None = Field(
        None,
        description="The most that an indexed pension rises in a year.",
        **offered(when={"indexed": True}),
    )
    indexation_floor: Rate | None = Field(
        None,
        description="The least that an indexed pension rises in a year.",
        **offered(when={"indexed": True}),
    )
    revaluation: Annotated[float | str, PlainValidator(_revaluation)] = Field(
        0.0, description="The yearly rise before payments start: a rate, or the word inflation."
    )
    lump_sum: Number = Field(
        0.0,
        ge=0,
        le=100,
        description="Paid when the pension starts, if the life is alive, as a multiple of its first year's.",
    )
    years_in_payment: Number = Field(
        0.0,
        ge=0,
        le=LONGEST_TERM,
        description="Years since the pension started. They are gone from the guarantee.",
    )

    @model_validator(mode="after")
    def _increases_agree(self) -> Self:
        if self._is_bounded and not self.indexed:
            raise LongevityError("A cap or a floor is on an indexed pension. Set indexed.", "indexed")
        if self.indexed and self.escalation:
            raise LongevityError(
                "An indexed pension rises with inflation. Remove escalation, or indexed.", "escalation"
            )
        if self.increases.floor > self.increases.cap:  # type: ignore[operator]
            raise LongevityError("indexation_floor is above indexation_cap.", "indexation_floor")
        if self.years_in_payment and self.deferral:
            raise LongevityError("A pension that is deferred has no years_in_payment.", "years_in_payment")
        if self.years_in_payment and self.lump_sum:
            raise LongevityError("A pension in payment has had its lump_sum. Remove it.", "lump_sum")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, years in (("term", self.term or 0), ("guarantee", self.guarantee)):
            if abs(years * self.frequency - round(years * self.frequency)) > 1e-3 or 0 < years < 0.01:
                raise LongevityError(
                    f"A {key} of {years:g} years is not a whole number of payments at {self.frequency} a year.",
                    key,
                )
        if self.term is not None and self.guarantee - self.years_in_payment > self.term:
            raise LongevityError(f"The guarantee is longer than the term, {self.term:g} years.", "guarantee")
        if self.terminal_benefit and self.term is None:
            raise LongevityError("A terminal_benefit is paid at the end of a term. Give a term.", "term")
        if self.joint and (
            self.reversion
            or self.guarantee
            or self.terminal_benefit
            or self.lump_sum
            or self.proportion_married < 1
        ):
            raise LongevityError(
                "A joint annuity has no reversion, guarantee or terminal_benefit, nor a lump_sum or a "
                "proportion_married.",
                "joint",
            )
        if self.has_spouse and self.spouse_age is None:
            raise LongevityError("An annuity on two lives needs a spouse_age.", "spouse_age")
        if not self.has_spouse and "reversion" not in self.model_fields_set:
            for key in ("spouse_age", "spouse_sex", "spouse_mortality_factor", "proportion_married"):
                if getattr(self, key) != Annuity.model_fields[key].default:
                    raise LongevityError(f"A {key} needs a reversion, as in 50%, or joint.", "reversion")
        return self

    @property
    def has_spouse(self) -> bool:
        return bool(self.reversion or self.joint)

    @property
    def increases(self) -> Increases:
        revaluation = np.nan if self.revaluation == INFLATION else self.revaluation
        floor, cap = (
            np.nan if each is None else each for each in (self.indexation_floor, self.indexation_cap)
        )
        return Increases(self.deferral, revaluation, self.escalation, self.indexed, floor, cap)

    @property
    def _is_bounded(self) -> bool:
        return self.indexation_cap is not None or self.indexation_floor is not None

    def cautions(self) -> Notices:
        return (CAP_HAS_NO_OPTION_VALUE,) if self._is_bounded else ()

    def schedule(self, frame: Frame) -> Schedule:
        """For life, it runs until the younger life would be `max_age`."""
        return _schedule(self, frame.max_age, frame.inflation)

    def _scheduled(self, max_age: int, inflation: Curve | None) -> Schedule:
        per_year, arrears = self.frequency, self.timing == "arrears"
        sure = 0
        if self.guarantee:
            sure = int(guaranteed_payments(self.guarantee, self.years_in_payment, per_year, not arrears))
        if self.term is None:
            youngest = min(self.age, self.spouse_age or 0) if self.has_spouse else self.age
            lifetime = int((max_age - youngest - self.deferral) * per_year + 1e-9) + 1 - arrears
            count = max(lifetime, sure, 1)
        else:
            count = round(self.term * per_year)
        # A lump sum may need a date before the first payment, and a terminal benefit one after the last.
        places = np.arange(
            -bool(self.lump_sum and arrears), count + bool(self.terminal_benefit and not arrears)
        )
        pensions = np.ones(count // per_year + 1)
        if self.escalation or self.indexed or self.revaluation:
            pensions = self.increases.pensions(len(pensions), inflation)[0]
        amounts = np.where((places >= 0) & (places < count), pensions[places // per_year] / per_year, 0)
        lump_sums = np.zeros(len(places))
        lump_sums[0] += self.lump_sum * pensions[0]
        lump_sums[-1] += self.terminal_benefit
        return Schedule(self.deferral + (places + arrears) / per_year, amounts, places < sure, lump_sums)

    def cashflows(self, scenarios: Scenarios) -> Cashflows:
        times, amounts = self._cashflows(scenarios)
        if not scenarios.lives().population.role:
            return Cashflows(times, amounts)
        return Cashflows(times, centred(self, amounts, scenarios))

    def uncentred(self, scenarios: Scenarios) -> Floats:
        return self._cashflows(scenarios.at_home_in(self.sex, self.population)).amounts

    def _cashflows(self, scenarios: Scenarios) -> Cashflows:
        """Given a scenario, the two lives die independently. A reversion starts when the guarantee ends."""
        times, amounts, _, lump_sums = schedule = self.schedule(scenarios.frame)
        alive, paid = self._own_chances(scenarios, schedule)
        if self.has_spouse:
            survivor = self._spouse_survival(scenarios, times)
            if scenarios.lives().population.role:
                paid = centred(_OneOfTwo(self, is_spouse=False), paid, scenarios)
                survivor = centred(_OneOfTwo(self, is_spouse=True), survivor, scenarios)
            reversion = self.reversion * self.proportion_married
            paid = paid * survivor if self.joint else paid + reversion * survivor * (1 - paid)
        if (amounts != 1).any():
            paid = paid * amounts
        return Cashflows(times, paid + alive * lump_sums if lump_sums.any() else paid)

    def _own_chances(self, scenarios: Scenarios, schedule: Schedule) -> tuple[Floats, Floats]:
        """Of being alive on each date, and of being paid, which the guarantee may make likelier."""
        paid = alive = self._survival(scenarios, schedule.times)
        if schedule.guaranteed.any():
            paid = alive.copy(order="K")
            paid[:, schedule.guaranteed] = self._survival(scenarios, np.array([self.deferral]))
        return alive, paid

    def _spouse_survival(self, scenarios: Scenarios, times: Floats) -> Floats:
        assert self.spouse_age is not None
        self.require_below(scenarios.max_age, "spouse_age", self.spouse_age)
        spouse = scenarios.of(self.spouse_sex or OTHER_SEX.get(scenarios.population.sex)).lives(SPOUSE)
        return spouse.survival_at(self.spouse_age, times, self.spouse_mortality_factor)

    def _survival(self, scenarios: Scenarios, times: Floats) -> Floats:
        """To times from the end of the deferral on. Until then the life is on any deferred table."""
        member, deferred, factor = scenarios.lives(MEMBER), scenarios.lives(DEFERRED), self.mortality_factor
        if not self.deferral or deferred.population == member.population:
            return member.survival_at(self.age, times, factor)
        deferred.require_age(self.age + self.deferral)
        before = deferred.total_hazard(self.age, np.array([self.deferral]), factor)
        return member.survival_from(
            before + member.total_hazard(self.age, times, factor, since=self.deferral)
        )


class _OneOfTwo(NamedTuple):
    """Each life is centred on its tables by itself, so that neither's risk is scaled to make up for the other's."""

    annuity: Annuity
    is_spouse: bool

    def uncentred(self, scenarios: Scenarios) -> Floats:
        annuity = self.annuity
        own, schedule = (
            scenarios.at_home_in(annuity.sex, annuity.population),
            annuity.schedule(scenarios.frame),
        )
        if self.is_spouse:
            return annuity._spouse_survival(own, schedule.times)
        return annuity._own_chances(own, schedule)[1]


@cached(2_000)
def _schedule(annuity: Annuity, max_age: int, inflation: Curve | None) -> Schedule:
    schedule = annuity._scheduled(max_age, inflation)
    for each in schedule:
        frozen(each)
    return schedule


def guaranteed_payments(
    guarantee: ArrayLike, gone: ArrayLike, frequency: ArrayLike, advance: ArrayLike
) -> Ints:
    """How many of the payments to come fall within what is left of the guarantee."""
    left = np.maximum(np.subtract(guarantee, gone), 0) * frequency
    return np.where(advance, np.ceil(left - 2e-3), np.floor(left + 2e-3)).astype(np.int64)
