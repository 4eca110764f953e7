"""A study is a basis made ready: the scenarios of some populations, and a market to value contracts in."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

from longevity.basis import Basis
from longevity.book.experience.counts import History
from longevity.book.experience.learning import Learnt
from longevity.contracts.contract import Contract
from longevity.contracts.members import OnMembers, Supplied
from longevity.contracts.outline import outline
from longevity.engine.book import Kind, kind_of_life
from longevity.engine.curves import Curves, curves_of
from longevity.engine.experience import about_valuing, history_of, learnt_from
from longevity.engine.from_model import FromModel
from longevity.engine.pensions import Covered, Owed
from longevity.engine.source import ScenarioSource
from longevity.engine.stages import Projected
from longevity.inputs.mortality.sources import read_source
from longevity.mortality.fitting.window import PENSION_AGES
from longevity.mortality.scenarios.block import Frame, Population
from longevity.mortality.scenarios.simulation import Simulation
from longevity.mortality.settings import UNUSED_KEY
from longevity.plans.valuation.portfolio import youngest_age
from longevity.pricing.calibration import Calibrated, calibrate
from longevity.pricing.discounting import Discounting
from longevity.pricing.market import Market
from longevity.pricing.principles import PRINCIPLES
from longevity.pricing.quotes import Quote, parse_quote
from longevity.rates.curves import Curve
from longevity.rates.hull_white import HullWhite
from longevity.support.cache import MEGABYTE, cached
from longevity.support.errors import LongevityError
from longevity.support.notices import Code, Notice, Notices, together, unique

_BEYOND_CURVE = Code("beyond-curve", "Some payments are discounted by extrapolating the curve.")


@dataclass(frozen=True, eq=False)
class Study:
    basis: Basis  # resolved
    home: Projected  # the basis's own population
    stages: tuple[Projected, ...]  # those of the simulation's populations, in its order
    simulation: Simulation
    book: tuple[Kind, ...]  # the kinds of life that were asked for, and have a mortality of their own
    curve: Curve
    quotes: tuple[Quote, ...]
    notes: Notices
    learnt: Learnt | None = None  # from the basis's experience, if the book's lives were asked for

    @property
    def fingerprint(self) -> str:
        prints = [stage.fitted.fingerprint for stage in (*self.stages, *self.tables)]
        return "+".join(dict.fromkeys([*prints, *([self.learnt.history.fingerprint] if self.learnt else [])]))

    @property
    def tables(self) -> tuple[Projected, ...]:
        """Those of the book."""
        return tuple(stage for kind in self.book for stage in kind.stages)

    @cached_property
    def warnings(self) -> Notices:
        """Those of the data and the projections."""
        return unique(
            (self._whose(stage, each) for stage in self.stages for each in stage.warnings), self.notes
        )

    @property
    def market_warnings(self) -> Notices:
        """The same, and those of its calibration."""
        return unique(self.warnings, self.calibration.warnings if self.calibration else ())

    @property
    def serious_doubts(self) -> Notices:
        """Why its projections are implausible, if they are. They are among the warnings."""
        doubts = ((stage, doubt) for stage in self.stages for doubt in stage.doubts if doubt.serious)
        return unique(self._whose(stage, doubt.message) for stage, doubt in doubts)

    @property
    def is_plausible(self) -> bool:
        return not self.serious_doubts

    @property
    def has_own_date(self) -> bool:
        """A table's default year is only its base year, which is no date to take ages at."""
        return bool(not self.simulation.has_model or self.home.fitted.fit.window)

    def youngest_age(self, contract: Contract) -> int:
        """The lowest age that the model must cover for it."""
        return outline(contract, self.simulation.frame).youngest_age(self.basis.distort == "lifetime")

    def _whose(self, stage: Projected, warning: Notice) -> Notice:
        """With several populations, a warning that is not about them all says whose it is."""
        is_common = warning in stage.fitted.source.notes or all(warning in s.warnings for s in self.stages)
        if is_common:
            return warning
        alike = {
            f"{other.fitted.source.name}, {other.basis.sex}": each
            for other in self.stages
            for each in other.warnings
            if warning.parts and each.parts and each.parts[0] == warning.parts[0]
        }
        if len(alike) > 1:
            return together(alike)
        return warning.about(f"{stage.fitted.source.name}, {stage.basis.sex}")

    @cached_property
    def discounting(self) -> Discounting:
        basis = self.basis
        model = HullWhite(basis.mean_reversion, basis.rate_volatility, basis.rate_correlation)
        return Discounting(self.curve, model if model.volatility else None)

    def beyond_curve(self, last_payment: float) -> Notices:
        """A warning, if a payment at that time is discounted by extrapolating the curve."""
        if not self.basis.curve or last_payment <= (end := self.discounting.curve.maturities[-1]):
            return ()
        return (
            _BEYOND_CURVE(
                f"Payments after the curve's end, {end:g} years, use {self.basis.extrapolation} rates."
            ),
        )

    @cached_property
    def calibration(self) -> Calibrated | None:
        """Where the basis has quotes."""
        return _calibrated(self._uncalibrated, self.quotes) if self.quotes else None

    @cached_property
    def market(self) -> Market:
        return self.calibration.applied(self._uncalibrated) if self.calibration else self._uncalibrated

    @property
    def common(self) -> dict[str, Any]:
        """The fields that every result has."""
        return {"basis": self.basis, "fingerprint": self.fingerprint}

    @property
    def _uncalibrated(self) -> Market:
        basis, principle = self.basis, PRINCIPLES[self.basis.principle]
        name, given = principle.name, basis.risk_price is not None
        if principle.kind == "mean" and (given or self.quotes):
            key = "risk_price" if given else "quotes"
            raise LongevityError(
                f"{key} would do nothing at best estimate. Set a principle, such as wang.", key
            )
        if given and (self.quotes or principle.kind == "weights"):
            raise LongevityError(
                f"{name} gets its price of risk from the quotes. Remove risk_price.", "risk_price"
            )
        if principle.kind == "weights" and not self.quotes:
            raise LongevityError("canonical valuation needs quotes.", "quotes")
        rules = basis.capital_rules
        if principle.has_risk_price and principle.kind != "capital" and not (given or self.quotes):
            raise LongevityError(f"{name} needs a risk_price, or quotes to find one from.", "risk_price")
        default = rules.regime.rate if principle.kind == "capital" else principle.neutral
        risk_price = default if basis.risk_price is None else basis.risk_price
        simulation = self.simulation if self.discounting.model else self.simulation.without_repeats()
        return Market(
            simulation, self.discounting, principle, risk_price, basis.distort == "lifetime", rules=rules
        )


def study_of(
    basis: Basis,
    contracts: Sequence[Contract] = (),
    *,
    sexes: Sequence[str | None] = (),
    lives: Sequence[tuple[str | None, str]] = (),
    youngest: int | None = None,
    plan: Owed | None = None,
) -> Study:
    """Ready for the contracts; for the basis's own population of these sexes; and for the book's `lives`, each
    a sex and a role. `youngest` is the lowest age that those last two will be asked for. A contract on
    members that names none is on the `plan`.

    Populations are ordered quotes first, then `sexes`, `lives` and contracts; so adding a contract changes no
    number of what came before it, unless it is young enough to widen the default ages.
    """
    source, quotes, curves = source_of(basis), quotes_of(basis), curves_of(basis)
    home, history = source.home(basis), history_of(basis) if basis.experience else None

    studies: dict[tuple[tuple[Population, ...], int], Study] = {}

    def prepared(populations: Iterable[Population], *ages: float) -> Study:
        lowest = int(min(PENSION_AGES.first, *ages, PENSION_AGES.first if youngest is None else youngest))
        if (needs := (tuple(dict.fromkeys(populations)) or (home,), lowest - lowest % 5)) not in studies:
            prepare = partial(_prepared, source, basis, *needs, quotes, curves, history)
            if _is_stale(study := prepare()):
                _prepared.cache.clear()
                study = prepare()
            studies[needs] = study
        return studies[needs]

    frame = Frame(home, 0, basis.max_age, roles=basis.roles)
    asked = [*map(home.other, sexes), *(frame.lives(home.other(sex), role) for sex, role in lives)]
    everything = [*(quote.contract for quote in quotes), *contracts]
    if not everything:
        return prepared(asked)
    # What a contract needs may depend on the valuation year, whose default only a fit can tell.
    first = prepared((), *(each.age for each in everything if each.age is not None))
    frame, on_members = first.simulation.frame, [each for each in everything if isinstance(each, OnMembers)]
    is_dated = bool(basis.valued_on) or first.has_own_date
    covers = {
        wanted: Covered.of(wanted, basis, first.basis, is_dated, plan)
        for wanted in dict.fromkeys(each.wanted for each in on_members if each.age is None)
    }

    def needs_of(contract: Contract) -> tuple[Sequence[Population], float]:
        if isinstance(contract, OnMembers) and contract.age is None:
            covered = covers[contract.wanted]
            return covered.populations(frame), youngest_age(covered.paid.members)
        return outline(contract, frame).populations, first.youngest_age(contract)

    needs, ages = zip(*map(needs_of, everything), strict=True)
    study = prepared(chain(*needs[: len(quotes)], asked, *needs[len(quotes) :]), *ages)
    if not on_members:
        return study
    if study.learnt:  # which may rate members by the size of their pensions
        covers = {
            wanted: Covered.of(wanted, basis, first.basis, is_dated, plan, study.learnt) for wanted in covers
        }
    pensions = tuple(
        (wanted, each.pensions(study.simulation, study.curve)) for wanted, each in covers.items()
    )
    return replace(study, simulation=replace(study.simulation, supplied=Supplied(study.curve, pensions)))


def quotes_of(basis: Basis) -> tuple[Quote, ...]:
    if isinstance(basis.quotes, tuple):
        return basis.quotes
    from longevity.inputs.quotes import read_quotes

    quotes = []
    for row, cells in read_quotes(basis.quotes, basis):
        try:
            quotes.append(parse_quote(cells))
        except LongevityError as error:
            raise LongevityError(f"{basis.quotes}, row {row}: {error}", "quotes") from None
    return tuple(quotes)


def source_of(basis: Basis) -> ScenarioSource:
    if basis.has_model:
        return FromModel()
    from longevity.engine.from_file import FromFile

    return FromFile.of(basis)


@cached(48)
def _prepared(
    source: ScenarioSource,
    basis: Basis,
    populations: tuple[Population, ...],
    youngest: int,
    quotes: tuple[Quote, ...],
    curves: Curves,
    history: History | None,
) -> Study:
    notes = curves.notes
    if isinstance(basis.quotes, str):
        from longevity.inputs.quotes import quote_notices

        notes += quote_notices(basis.quotes, basis)
    if basis.valuation_date:
        if basis.valuation_year not in (None, basis.valuation_date.year):
            notes += (UNUSED_KEY("valuation_year is not used, since there is a valuation_date."),)
        basis = basis.model_copy(update={"valuation_year": basis.valuation_date.year})
    paths = source.paths(basis, tuple(dict.fromkeys(each.underlying for each in populations)), youngest)
    lives = [each for each in populations if each.role]
    learnt = learnt_from(history, basis, source, paths.basis.ages) if history and lives else None
    book = tuple(kind_of_life(basis, each, paths.simulation.valuation_year, learnt) for each in lives)
    if learnt:
        notes = (*learnt.warnings, *about_valuing(learnt, lives, paths.simulation.valuation_year), *notes)
    simulation = replace(
        paths.simulation,
        book=tuple((kind.population, kind.lives) for kind in book),
        roles=basis.roles,
        elapsed=basis.elapsed,
        inflation=curves.inflation,
    )
    notes = unique(*(kind.warnings for kind in book), notes, curves.misdated(paths.basis.date), paths.notes)
    return Study(
        paths.basis, paths.home, paths.stages, simulation, book, curves.discount, quotes, notes, learnt
    )


def _is_stale(kept: Study) -> bool:
    """Whether a file that it rests on has been edited."""
    reads = (
        read
        for stage in dict.fromkeys((kept.home, *kept.stages, *kept.tables))
        for read in stage.fitted.reads
    )
    return any(
        read_source(location, options).fingerprint != was.fingerprint for location, options, was in reads
    )


@cached(200 * MEGABYTE, lambda kept: MEGABYTE + (2 * kept.weights.gaps.nbytes if kept.weights else 0))
def _calibrated(market: Market, quotes: tuple[Quote, ...]) -> Calibrated:
    return calibrate(market, quotes)
