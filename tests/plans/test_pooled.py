"""A plan of many kinds of member, against valuing each of them on each path as `price` values an annuity."""

import numpy as np
import pytest

import longevity as lg
from longevity.engine.plan import plan_of
from longevity.inputs.mortality.store import store_data
from longevity.plans.options import MemberOptions
from longevity.plans.risk import split
from longevity.plans.risk.stresses import SOLVENCY_SHOCK, UNCHANGED
from longevity.plans.valuation import merging, one_year, portfolio, response, steep, weights
from longevity.plans.valuation.response import Response
from longevity.support import work
from longevity.support.cache import clear_caches

BASIS = lg.Basis(model="lc", paths=60, rate=0.05)


def awkward(youngest, oldest, count=14):
    """With spouses whose ages differ widely, and mortality factors from 0.5 to 3."""
    random = np.random.default_rng(1)
    ages = random.uniform(youngest, oldest, count)
    return {
        "age": ages,
        "sex": random.choice(["F", "M"], count),
        "amount": random.lognormal(9, 0.8, count),
        "deferral": np.maximum(65 - ages, 0),
        "frequency": random.choice([1, 4, 12], count),
        "timing": random.choice(["advance", "arrears"], count),
        "guarantee": np.where(ages < 70, 5, 0),
        "lump_sum": np.where(ages < 60, 2, 0),
        "reversion": random.choice([0, 0.5, 1], count),
        "spouse_age": np.clip(ages + random.normal(0, 8, count), 20, 112),
        "mortality_factor": np.exp(random.uniform(np.log(0.5), np.log(3), count)),
    }


def table(scale):
    ages = range(18, 116)
    q = [min(scale * 2e-4 * 1.1 ** (age - 20) / 3, 0.45) for age in ages]
    rows = [["age", "female", "male"], *([age, each, 1.2 * each] for age, each in zip(ages, q, strict=True))]
    return store_data(rows)


def figures(members, basis):
    plan = plan_of(members, basis, MemberOptions())
    risks = plan.best.std_dev, plan.one_year_var(with_deaths=False)[0], plan.changes([SOLVENCY_SHOCK])[0]
    return plan.liability.is_pooled, (plan.best.best_estimate, plan.assets(None)[0]), risks, plan.cashflows()


TABLES = {"base_table": 1, "deferred_table": 0.5, "spouse_table": 1.2}
BOOK = TABLES | {"base_year": 2010}


@pytest.mark.parametrize(
    ("ages", "keys"),
    [
        ((20, 45), {}),
        ((20, 45), {"model": "m7"}),
        ((55, 95), {"model": "ensemble"}),
        ((55, 95), {"model": "calendar-year"}),
        ((80, 96), {"model": "m7", "valuation_date": "2014-08-01"}),
        ((98, 112), {"valuation_date": "2013-12-31"}),
        ((55, 95), {"principle": "wang", "risk_price": 0.3, "distort": "lifetime"}),
        ((40, 80), BOOK | {"valuation_date": "2015-05-01", "level_uncertainty": 0.05}),
        ((40, 80), BOOK | {"improvement": 0.015}),
        ((55, 95), BOOK | {"improvement": 0.015, "level_uncertainty": 0.1, "model": "ensemble"}),
    ],
)
def test_it_is_as_if_each_member_were_valued_on_each_path(ages, keys, settings):
    keys = {key: table(each) if key in TABLES else each for key, each in keys.items()}
    members, basis = awkward(*ages), BASIS.replace(**keys)
    settings(portfolio, EXACT_CELLS=0)
    is_pooled, means, risks, cashflows = figures(members, basis)
    settings(portfolio, EXACT_CELLS=10**9)
    is_still_pooled, exact_means, exact_risks, exact_cashflows = figures(members, basis)
    assert is_pooled and not is_still_pooled
    assert means == pytest.approx(exact_means, rel=4e-5)
    assert risks == pytest.approx(exact_risks, rel=3e-3)
    expected = exact_cashflows["expected"]
    assert cashflows["expected"] == pytest.approx(expected, abs=1e-3 * expected.max())


def test_a_couples_joint_survival_counts_in_full_when_the_years_beside_it_have_no_payments(settings):
    ages = np.linspace(100, 106, 10)
    members = {"age": ages, "spouse_age": ages - 2, "sex": ["M"] * 10, "amount": np.ones(10)}
    members |= {"reversion": np.ones(10), "term": np.ones(10)}
    basis, shocks = BASIS.replace(valuation_date="2014-07-01"), []
    for cells in (0, 10**9):
        settings(portfolio, EXACT_CELLS=cells)
        shocks.append(lg.risk(members, basis).solvency_shock)
    assert shocks[0] != shocks[1] and shocks[0] == pytest.approx(shocks[1], rel=1e-2)


def test_a_life_that_its_table_has_surely_dead_is_worth_nothing_until_a_stress_revives_it():
    basis = BASIS.replace(base_table=table(1), base_year=2010, improvement=0.0, level_uncertainty=0.1)
    life = lg.Annuity(age=112, sex="female", mortality_factor=2.4, term=1)  # q is 0.43, and 1.03 once rated
    assert lg.price(life, basis).price == lg.price(life, basis.replace(paths=0)).price == 0
    assert lg.stress(life, basis, stresses="mortality:change=-20%").stresses[0].change > 0.05


def test_many_mortality_factors_are_interpolated(settings):
    members = awkward(55, 90, 30)
    _, own_means, own_risks, _ = figures(members, BASIS)
    settings(weights, _OWN_LIVES=8)
    _, means, risks, _ = figures(members, BASIS)
    assert means != own_means and means == pytest.approx(own_means, rel=2e-5)
    assert risks == pytest.approx(own_risks, rel=2e-3)


def test_the_one_year_figure_and_the_trend_part_need_few_paths(settings, mixed_plan):
    members, basis = mixed_plan(10), lg.Basis(paths=4000)
    quick = lg.risk(members, basis, deaths="none")
    settings(one_year, _VALUED=10_000)
    settings(split, _TREND_PATHS=10_000)
    full = lg.risk(members, basis, deaths="none")
    assert 0 < abs(quick.one_year_var / full.one_year_var - 1) < 2e-3
    assert 0 < abs(quick.split["trend"].std_dev / full.split["trend"].std_dev - 1) < 0.02


def test_the_one_year_regression_follows_an_uncertain_level_too(settings, mixed_plan):
    members, basis = mixed_plan(10), lg.Basis(paths=4000, level_uncertainty=0.05, basis_risk=0.01)
    figures = []
    for valued in (one_year._VALUED, 10_000):
        settings(one_year, _VALUED=valued)
        figures.append(plan_of(members, basis, MemberOptions()).one_year_var(with_deaths=False)[0])
    assert 0 < abs(figures[0] / figures[1] - 1) < 3e-3


def test_a_sample_stands_for_very_many_lives_whose_q_is_near_1(settings):
    members, basis = awkward(98, 112, 300), BASIS.replace(paths=20)
    settings(steep, MOST=80)
    _, means, risks, _ = figures(members, basis)
    settings(steep, MOST=300)
    _, exact_means, exact_risks, _ = figures(members, basis)
    assert means == pytest.approx(exact_means, rel=1e-3)
    assert risks != exact_risks and risks == pytest.approx(exact_risks, rel=0.03)


def test_merging_members_who_are_nearly_alike_hardly_moves_a_huge_plan(settings):
    members = awkward(62, 68, 3000) | {"frequency": np.full(3000, 4), "timing": np.full(3000, "advance")}

    def measured():
        plan = plan_of(members, BASIS, MemberOptions())
        return plan.best.best_estimate, plan.best.std_dev, plan.portfolio.approximation.rest_variance

    mean, *risks = measured()
    settings(merging, MOST_KINDS=2000)
    merged_mean, *merged_risks = measured()
    assert 0 < abs(merged_mean / mean - 1) < 3e-5
    assert merged_risks == pytest.approx(risks, rel=3e-3)


def test_single_precision_is_harmless(mixed_plan):
    plan = plan_of(mixed_plan(12), lg.Basis(paths=2400), MemberOptions())
    single, double = (
        plan.liability.payments(each.block(0)).amounts.sum(axis=1)
        for each in (plan.study.simulation, plan.study.simulation.adjusted(UNCHANGED))
    )
    assert 0 < np.abs(single / double - 1).max() < 1e-6


@pytest.mark.parametrize(
    "keys",
    [{"rate": 0.0}, {"model": "cbd"}, {"seed": 7}, {"paths": 0}, {"inflation": 0.06}, {"model": "ensemble"}],
)
def test_a_struck_swap_can_be_valued_again_on_another_basis(keys, mixed_plan):
    members = mixed_plan(12) | {"escalation": np.zeros(12), "indexed": np.arange(12) % 2 == 0}
    rows = [list(members), *zip(*(each.tolist() for each in members.values()), strict=True)]
    basis = BASIS.replace(inflation=0.02)
    struck = lg.price(lg.IndemnitySwap(members=rows, fee=0), basis)
    again = lg.price(struck.contract, basis.replace(**keys))
    assert again.cashflows.time.tolist() == struck.cashflows.time.tolist()
    if "rate" in keys:  # its payments cancel date by date, so it is worth nothing at any rate
        assert again.price == pytest.approx(0, abs=1e-9 * sum(struck.strike))


def test_a_new_interest_rate_values_no_path_again(mixed_plan, monkeypatch):
    members = mixed_plan(12)
    before = lg.risk(members, BASIS, deaths="none")
    changes, paths = Response.changes, []
    monkeypatch.setattr(
        Response, "changes", lambda *both: paths.append(both[1].noise.pairs) or changes(*both)
    )
    after = lg.risk(members, BASIS.replace(rate=0.01), deaths="none")
    assert after.cashflows.expected.tolist() == before.cashflows.expected.tolist()
    assert after.mean > before.mean and not any(paths)


def changed(members, name, place, value):
    column = members[name].copy()
    column[place] = value
    return members | {name: column}


EDITS = {
    "a pension": lambda plan: changed(plan, "amount", 3, 25_000),
    "an age": lambda plan: changed(plan, "age", np.argmax(plan["age"]), 93.25),
    "a new mortality factor": lambda plan: changed(plan, "mortality_factor", 5, 1.7),
    "a spouse's death": lambda plan: changed(plan, "reversion", np.argmax(plan["reversion"]), 0),
    "the oldest member's death": lambda plan: changed(plan, "amount", np.argmax(plan["age"]), 0),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("keys", [{}, BOOK | {"improvement": 0.01, "valuation_date": "2015-05-01"}])
def test_after_an_edit_only_that_member_is_valued_on_the_paths(edit, keys, mixed_plan, settings, monkeypatch):
    keys = {key: table(each) if key in TABLES else each for key, each in keys.items()}
    members, basis = mixed_plan(60), BASIS.replace(paths=1000, **keys)
    settings()
    changes, sizes = Response.changes, []
    monkeypatch.setattr(
        Response, "changes", lambda *both: sizes.append(both[0].ratios.size) or changes(*both)
    )
    before = lg.risk(members, basis)
    whole = max(sizes)
    sizes.clear()
    after = lg.risk(EDITS[edit](members), basis)
    assert max(sizes) < whole / 4 and after.mean != before.mean
    settings()
    afresh = lg.risk(EDITS[edit](members), basis)
    assert after.values == pytest.approx(afresh.values, rel=1e-7)
    for name in ("mean", "std_dev", "one_year_var", "solvency_shock", "risk_margin"):
        assert getattr(after, name) == pytest.approx(getattr(afresh, name), rel=1e-6), name
    assert after.cashflows.expected.tolist() == pytest.approx(
        afresh.cashflows.expected, abs=1e-9 * after.mean
    )


def test_a_plan_does_not_build_on_one_that_dwarfs_it(mixed_plan, settings):
    members = mixed_plan(60)
    settings()
    alone = lg.risk(members, BASIS)
    settings()
    lg.risk(changed(members, "amount", 3, 1e12), BASIS)
    assert lg.risk(members, BASIS).to_dict() == alone.to_dict()


@pytest.mark.parametrize(
    "keys",
    [
        {"paths": 2501},
        {"model": "m7", "paths": 4200},
        {"model": "lc", "paths": 2100, "bootstrap": 7, "level_uncertainty": 0.05, "basis_risk": 0.01},
    ],
)
def test_the_parts_of_a_block_are_its_own_paths(keys, mixed_plan):
    block = plan_of(mixed_plan(12), lg.Basis(**keys), MemberOptions()).study.simulation.block(0)
    parts, ages, times = block.parts(), [60, 75, 99, 100, 110], [0, 3, 3, 3, 40]
    assert len(parts) > 1
    assert sorted(np.concatenate([paths for paths, _ in parts])) == list(range(block.paths))
    for sex in ("female", "male"):
        whole = block.of(sex).lives().cells(ages, times)
        for paths, part in parts:
            assert part.of(sex).lives().cells(ages, times) == pytest.approx(whole[paths], rel=1e-12)


def test_no_digit_depends_on_the_number_of_cores(mixed_plan, monkeypatch):
    monkeypatch.setattr(response, "_SHORT_STEP", 1)
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(work, "_cores", lambda cores=cores: cores)
        clear_caches()
        results.append(lg.risk(mixed_plan(20), lg.Basis(model="lc", paths=4400, level_uncertainty=0.05)))
    assert results[0].values.tolist() == results[1].values.tolist()
    assert results[0].to_dict() == results[1].to_dict()
