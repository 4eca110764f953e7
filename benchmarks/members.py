"""How quickly and how exactly plans are valued, each figure beside its target.

    python -m benchmarks.members [example] [large] [accuracy] [--book hmd/USA]

With --book, plans are also valued on the SOA's tables, an experience and that population's trend.
"""

import argparse
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

import longevity as lg
from benchmarks.timing import peak_megabytes
from longevity.engine.pensions import portfolio_of, undiscounted
from longevity.engine.plan import plan_of
from longevity.inputs.members.reader import read_members
from longevity.inputs.options import ReadOptions
from longevity.plans.options import MemberOptions
from longevity.plans.risk.stresses import SOLVENCY_SHOCK
from longevity.plans.valuation import portfolio
from longevity.support.arrays import Floats

T = TypeVar("T")

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "data/members/pension_plan.csv"


def made_up(count: int, detailed: bool) -> pd.DataFrame:
    """Whole ages, sexes and amounts; or, if detailed, a plan in which no two members have the same terms."""
    random = np.random.default_rng(0)
    ages = 55 + 42 * random.beta(1.6, 2.4, count)
    table = {"sex": random.choice(["F", "M"], count), "amount": random.lognormal(9, 0.8, count).round(2)}
    if not detailed:
        return pd.DataFrame({"age": ages.astype(int), **table})
    terms = {
        "retirement_age": 65,
        "frequency": 12,
        "escalation": random.choice([0, 0.025], count),
        "guarantee": np.where(ages < 65, 5, 0),
        "reversion": random.choice([0, 0.5], count),
        "spouse_age": np.maximum(ages + random.normal(0, 3, count), 55).round(3),
        "mortality_factor": random.choice([0.85, 1, 1.2], count),
    }
    return pd.DataFrame({"age": ages.round(3), **table, **terms})


def _fresh(work: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def _once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _row(work: str, figure: float, most: float, unit: str, detail: str = "") -> None:
    met = "missed" if figure > most else "met"
    print(f"| {work} | {detail} | {figure:.3g}{unit} | {most:g}{unit} | {met} |", flush=True)


def _ratio(work: str, ours: float, other: float, most: float) -> None:
    _row(work, ours / other, most, "×", f"{ours:.2f} s against {other:.2f} s")


def bare_arithmetic(logs: Floats) -> None:
    """Two exponentials and a running sum for each cell of 74 cohorts: `logs` is (paths, years)."""
    for _ in range(74):
        np.exp(-np.cumsum(np.exp(logs), axis=1))


def _timed_example(keys: dict[str, Any]) -> dict[str, float]:
    """The first time includes the fits, but not Python's imports."""
    basis, rows = lg.Basis(**keys), pd.read_csv(EXAMPLE)
    lg.risk([{"age": 65, "amount": 1}], lg.Basis(model="lc", paths=20))
    figures = {"first": _once(partial(lg.risk, EXAMPLE, basis)), "megabytes": peak_megabytes()}
    figures["rate"] = statistics.median(
        _once(partial(lg.risk, EXAMPLE, basis.replace(rate=rate))) for rate in (0.03, 0.04, 0.05)
    )
    edits = [rows.assign(amount=rows.amount + 100 * (rows.index == row)) for row in (5, 7, 300)]
    figures["edit"] = statistics.median(_once(partial(lg.risk, each, basis)) for each in edits)
    bare = partial(bare_arithmetic, np.random.default_rng(0).normal(-4, 0.1, (10_000, 45)))
    # In turns, so that a change in the machine's pace falls on both.
    turns = [
        (_once(partial(lg.risk, EXAMPLE, basis.replace(seed=seed))), _once(bare)) for seed in range(11, 18)
    ]
    figures["seed"], figures["bare"] = np.median(turns, axis=0).tolist()
    return figures


def example(label: str, keys: dict[str, Any]) -> None:
    figures = _fresh(_timed_example, keys)
    _ratio(f"{label}: risk with a new seed, to the bare arithmetic", figures["seed"], figures["bare"], 3)
    _row(f"{label}: peak memory after the first risk", figures["megabytes"], 250, " MB")
    _ratio(f"{label}: a new interest rate, to the first time", figures["rate"], figures["first"], 0.2)
    _ratio(f"{label}: one member edited, to the first time", figures["edit"], figures["first"], 0.2)
    run = partial(subprocess.run, check=True, capture_output=True, cwd=ROOT)
    command, flags = [sys.executable, "-m", "tui"], [f"--{k.replace('_', '-')}={v}" for k, v in keys.items()]
    with tempfile.TemporaryDirectory() as folder:
        words = ["report", EXAMPLE, *flags, "-o", Path(folder, "a.xlsx")], ["price", "annuity", "--age", "65"]
        turns = [[_once(partial(run, [*command, *each])) for each in words] for _ in range(5)]
    report, price = np.median(turns, axis=0).tolist()
    _ratio(f"{label}: the command report, to the command price", report, price, 6)


def _timed_file(path: Path, paths: int = 10_000) -> tuple[float, float, float]:
    """Seconds to read the file and then to measure its risk, and the process's peak memory."""
    day = lg.price("annuity:age=65", lg.Basis(paths=0)).basis.date
    read = _once(partial(read_members, path, ReadOptions(), valuation_date=day))
    return read, _once(partial(lg.risk, path, lg.Basis(paths=paths))), peak_megabytes()


def large() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, members = Path(folder, "plan.csv"), made_up(1_000_000, detailed=True)

        def timed(table: pd.DataFrame) -> tuple[float, float, float]:
            table.to_csv(path, index=False)
            return _fresh(_timed_file, path)

        read, risk, peak = timed(members)
        _ratio("a million members: risk, to reading them", risk, read, 1)
        _row("a million members: peak memory", peak, 1024, " MB")
        _ratio("a million members, to a tenth of them", risk, timed(members[:100_000])[1], 10)
        factors = np.random.default_rng(0).uniform(0.5, 3, len(members)).round(3)
        read, risk, _ = timed(members.assign(mortality_factor=factors))
        _ratio("the same, with any factors from 0.5 to 3: risk, to reading them", risk, read, 1)
    usual, more = (_fresh(_timed_file, EXAMPLE, paths)[1] for paths in (10_000, 100_000))
    _ratio("the example plan on 100,000 paths, to 10,000", more, usual, 10)


def awkward(youngest: int, oldest: int, count: int) -> pd.DataFrame:
    """Members of these ages, whose mortality factors and spouses' ages differ widely."""
    random, table = np.random.default_rng(1), made_up(count, detailed=True)
    ages = random.uniform(youngest, oldest, count)
    return table.assign(
        age=ages.round(3),
        guarantee=np.where(ages < 65, 5, 0),
        spouse_age=np.clip(ages + random.normal(0, 8, count), 20, 112).round(3),
        mortality_factor=random.uniform(0.5, 3, count).round(3),
    )


def errors(members: pd.DataFrame, **keys: Any) -> Floats:
    """Of the mean, the standard deviation, the one-year figure and the 20% shock, against valuing each member."""
    figures = []
    for cells in (sys.maxsize, portfolio.EXACT_CELLS):
        portfolio.EXACT_CELLS = cells
        undiscounted.cache.clear()
        portfolio_of.cache.clear()
        plan = plan_of(members, lg.Basis(paths=100, **keys), MemberOptions())
        year = plan.one_year_var(with_deaths=False)[0] or 0.0
        figures.append([plan.best.best_estimate, plan.best.std_dev, year, *plan.changes([SOLVENCY_SHOCK])])
    result: Floats = np.divide(figures[1], figures[0]) - 1
    return result


def accuracy(own: dict[str, Any] | None) -> None:
    models = [{"model": model} for model in ("ensemble", "lc", "m7", "calendar-year")]
    ages = (20, 45), (40, 60), (55, 95), (80, 96), (98, 112)
    cases = [(f"40 members aged {young}-{old}", awkward(young, old, 40), models) for young, old in ages]
    cases.append(("500 members aged 20-112", awkward(20, 112, 500), models[:2]))
    if own:
        members = awkward(55, 105, 60).query("spouse_age > 50")
        cases.append((f"{len(members)} members aged 55-105, on their own basis", members, [own]))
    for label, members, bases in cases:
        worst = 100 * np.abs([errors(members, **keys) for keys in bases]).max(axis=0)
        _row(f"{label}: the mean's error", worst[0], 0.01, "%")
        detail = "spread {:.2f}%, one-year {:.2f}%, shock {:.2f}%".format(*worst[1:])
        _row(f"{label}: the risks' error", worst[1:3].max(), 0.5, "%", detail)


def own_basis(population: Path) -> dict[str, Any]:
    return {
        "data": str(population.absolute()),
        "base_table": "soa:3534|soa:3533",
        "improvement": "soa:3610|soa:3609",
        "valuation_date": "2026-09-30",
        "inflation": "2.5%",
        "experience": str(EXAMPLE.with_stem("experience")),
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["example", "large", "accuracy"])
    parser.add_argument("--book", type=Path, help="the HMD prefix for the USA")
    given = parser.parse_args()
    print("| work | | figure | at most | |\n| --- | --- | --- | --- | --- |")
    own = own_basis(given.book) if given.book else None
    if "example" in given.parts:
        example("the example plan", {})
        if own:
            example("on its own basis", own)
    if "large" in given.parts:
        large()
    if "accuracy" in given.parts:
        accuracy(own)


if __name__ == "__main__":
    main()
