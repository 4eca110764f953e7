"""Which column of a members file is which."""

import re
from collections.abc import Mapping, Sequence
from itertools import product

from longevity.inputs.files.cells import Sheet, listed, words
from longevity.support.errors import LongevityError
from longevity.support.names import match, quoted, squash
from longevity.support.records import pairs

_MEMBER = ("", "member", "annuitant", "pensioner", "primary")
_SPOUSE = ("spouse", "spouses", "dependant", "dependent", "partner", "survivor", "widow", "joint")


def _spellings(stems: str, prefixes: Sequence[str] = ("",)) -> list[str]:
    return [prefix + stem for prefix, stem in product(prefixes, stems.split())]


_AGE = "age currentage attainedage exactage ageexact alter leeftijd"
_BIRTH = "dateofbirth dob birthdate birthday born geburtsdatum datedenaissance geboortedatum"
_SEX = "sex gender sexe geschlecht geslacht"
_AMOUNT = (
    "amount pension income benefit annuity pensionamount benefitamount annuityamount currentpension rente"
)
_INCREASE = ("indexation", "increase", "escalation", "inflation", "cola", "lpi")
_FACTOR = "mortalityfactor mortalitymultiplier mortalitymultiple ratingmultiplier ratingfactor"

FIELDS = {
    "age": _spellings(_AGE, _MEMBER),
    "date_of_birth": _spellings(_BIRTH, _MEMBER),
    "birth_year": _spellings("birthyear yearofbirth yob", _MEMBER),
    "amount": _spellings(_AMOUNT, _MEMBER),
    "monthly_amount": [
        form.format(stem)
        for stem in _AMOUNT.split()
        for form in ("monthly{}", "{}monthly", "{}month", "{}pm")
    ],
    "sex": _spellings(_SEX, _MEMBER),
    "lives": _spellings(
        "lives count headcount numberoflives nooflives numberofmembers members policycount polsifinit"
    ),
    "term": ["term", "paymentterm"],
    "deferral": _spellings("deferral deferment deferralperiod deferredperiod"),
    "retirement_age": _spellings("retirementage normalretirementage nra pensionage normalpensionage npa"),
    "advance": ["advance", "inadvance", "timing", "paymenttiming"],
    "frequency": ["frequency", "paymentfrequency", "freq"],
    "escalation": _spellings(
        "escalation escalationrate indexation increase increaserate pensionincrease cola colarate"
    ),
    "indexed": _spellings("indexed indexlinked inflationlinked"),
    "escalation_type": _spellings("type basis", ("escalation", "indexation", "increase")),
    "indexation_cap": ["cap", *_spellings("cap max maximum", _INCREASE)],
    "indexation_floor": ["floor", *_spellings("floor min minimum", _INCREASE)],
    "revaluation": _spellings("revaluation revaluationrate"),
    "lump_sum": _spellings("lumpsum lumpsummultiple"),
    "lump_sum_amount": ["lumpsumamount"],
    "years_in_payment": ["yearsinpayment"],
    "commencement_date": _spellings(
        "commencementdate dateofcommencement pensionstartdate annuitystartdate retirementdate dateofretirement "
        "dateretired"
    ),
    "commencement_year": _spellings("commencementyear retirementyear yearofretirement annuityyear"),
    "proportion_married": _spellings("proportionmarried married% %married"),
    "tranche": ["tranche"],
    "guarantee": ["guarantee", "guaranteeperiod", "certainperiod"],
    "guarantee_months": ["guaranteemonths", "guaranteeperiodmonths", "certainmonths"],
    "terminal_benefit": ["terminalbenefit"],
    "reversion": ["reversion", "reversionary", *_spellings("% fraction proportion share", _SPOUSE)],
    "spouse_amount": _spellings("amount pension income benefit", _SPOUSE),
    "has_spouse": [
        "joint",
        "jointlife",
        *_spellings("present", _SPOUSE),
        *_spellings(" ".join(_SPOUSE), ["has"]),
    ],
    "spouse_age": _spellings(_AGE, _SPOUSE),
    "spouse_date_of_birth": _spellings(_BIRTH, _SPOUSE),
    "spouse_sex": _spellings(_SEX, _SPOUSE),
    "mortality_factor": _spellings(_FACTOR, _MEMBER),
    "spouse_mortality_factor": _spellings(f"{_FACTOR} rating", _SPOUSE),
    "status": ["status", "memberstatus"],
    "id": _spellings("id memberid policyid membernumber memberno policynumber policyno"),
}
# Ways to give the same thing. Where a file has several, the first is used.
_ALTERNATIVES = (
    ("age", "date_of_birth", "birth_year"),
    ("amount", "monthly_amount"),
    ("deferral", "retirement_age"),
    ("guarantee", "guarantee_months"),
    ("indexed", "escalation_type"),
    ("lump_sum", "lump_sum_amount"),
    ("years_in_payment", "commencement_date", "commencement_year"),
    ("reversion", "spouse_amount"),
    ("spouse_age", "spouse_date_of_birth"),
)
_BY_SPELLING = {spelling: field for field, spellings in FIELDS.items() for spelling in spellings}
_HARMLESS = set(_spellings("annual annually yearly year years yrs per annum pa p a gbp usd eur chf cad aud"))
_AS_PERCENT: dict[str | None, str] = {
    "spouse_amount": "reversion",
    **{
        field: field
        for field in (
            "escalation",
            "reversion",
            "mortality_factor",
            "spouse_mortality_factor",
            "indexation_cap",
            "indexation_floor",
            "revaluation",
            "proportion_married",
        )
    },
}
_PERCENT = {"%", "pct", "percent", "percentage"}
_BENEFITS = re.compile(
    r"\b(lump|commut\w*|cash|gmp|vp|protection|refund|overlap|proportion|escalat\w*|index\w*|increases?|"
    r"revalu\w*|rpi|cpi|lpi|cola|guarantee\w*|certain|reversion\w*|joint|bridg\w*|temporary|supplement\w*|"
    r"defer\w*|retire\w*|start|commence\w*|end|term|rating|loading|currency|benefits?|pension|amount|"
    r"form|trigger|date of death|death date|dod|died|deceased|"
    rf"income|annuity|{'|'.join(_SPOUSE)})\b"
)


def field_of(name: str) -> str | None:
    """Only words that leave the meaning alone are dropped: "Pension (£000)" is not taken for the amount."""
    parts = ["%" if word in _PERCENT else word for word in words(name) if word not in _HARMLESS]
    bare = _BY_SPELLING.get("".join(parts).replace("%", ""))
    return _BY_SPELLING.get("".join(words(name))) or _BY_SPELLING.get("".join(parts)) or _AS_PERCENT.get(bare)


def is_percent(name: str) -> bool:
    return bool(_PERCENT & set(words(name)))


def may_change_benefit(name: str) -> bool:
    parts = words(name)
    return bool(_BENEFITS.search(" ".join(parts))) and not {"id", "name", "number", "ref"} & set(parts)


def column_mapping(columns: Mapping[str, str] | str | None) -> dict[str, str]:
    """The file's header for each of our names, from "amount=Pension 2025, age=Age at 1 Jan"."""
    given = pairs(columns, ",;\n") if isinstance(columns, str) else list((columns or {}).items())
    known = {squash(field) for field in (*FIELDS, "ignore")}
    mapping: dict[str, str] = {}
    for ours, theirs in ((str(a), str(b)) for a, b in given):
        if squash(ours) not in known and squash(theirs) in known:
            ours, theirs = theirs, ours  # as pandas's rename has it
        field = match(ours, (*FIELDS, "ignore"), "members column", key="columns")
        if field in mapping and field != "ignore":
            raise LongevityError(f"columns gives {field} twice. Keep one.", "columns")
        mapping[field] = f"{mapping[field]},{theirs}" if field in mapping else theirs
    return mapping


def members_header(sheet: Sheet, mapping: Mapping[str, str], least: int = 2) -> tuple[int, list[str]] | None:
    """The first row that names most of the two things needed, an age and an amount: `least` or more."""
    mapped = {squash(theirs): ours for ours, theirs in mapping.items()}

    def score(header: tuple[int, list[str]]) -> int:
        fields = {mapped.get(squash(name)) or field_of(name) for name in header[1] if name}
        return sum(bool(fields & set(each)) for each in _ALTERNATIVES[:2])

    head = list(sheet.head())
    best = next((each for each in head if score(each) == 2), None) or max(head, key=score, default=None)
    return best if best and score(best) >= least else None


def assign(origin: str, names: Sequence[str], mapping: Mapping[str, str]) -> tuple[dict[str, int], set[int]]:
    """The column of each field, and the columns that the user said to ignore."""
    spare = [name for name in mapping.get("ignore", "").split(",") if name.strip()]
    ignored = {at for name in spare for at in _named(origin, names, name)}
    places = {field: _named(origin, names, name) for field, name in mapping.items() if field != "ignore"}
    taken = ignored.union(*places.values())
    displaced = {field for each in _ALTERNATIVES if set(each) & set(places) for field in each} | set(places)
    for at, name in enumerate(names):
        if at not in taken and (field := field_of(name)) and field not in displaced:
            places.setdefault(field, []).append(at)
    for alternatives in _ALTERNATIVES:
        for field in [each for each in alternatives if each in places][1:]:
            del places[field]
    for field, columns in places.items():
        if len(columns) > 1 and field != "id":
            raise LongevityError(
                f"{origin}: {listed(names[at] for at in columns)} could each be the {field}. Rename or "
                f"remove one, or set columns to {field}={names[columns[-1]][:60]}.",
                "columns",
            )
    for field, *others in _ALTERNATIVES[:2]:
        if not {field, *others} & set(places):
            raise LongevityError(
                f"{origin} has no column for the {field}. Its columns are {listed(filter(None, names), 30)}. "
                f"Say which it is by setting columns to {field}=NAME.",
                "columns",
            )
    return {field: columns[0] for field, columns in places.items()}, ignored


def _named(origin: str, names: Sequence[str], wanted: str) -> list[int]:
    places = [at for at, name in enumerate(names) if name and squash(name) == squash(wanted)]
    if not places:
        raise LongevityError(
            f"{origin} has no column {quoted(wanted.strip())}. Its columns are "
            f"{listed(filter(None, names), 30)}.",
            "columns",
        )
    return places
