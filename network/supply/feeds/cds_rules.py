"""Between the policies of CDS and terms by the hour, in both directions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from ...settings import CitySettings
from ..charges import format_steps
from ..terms import Hour
from . import cds_fields as fields
from . import timespans
from .cds_rates import read_rates, write_rates
from .reading import Reading
from .regulations import Regulation
from .userclasses import EVERYONE, NOBODY, Users, in_all, in_any, users_of

_ACTIVITIES = {
    **{name: name for name in ("parking", "loading", "stopping")},
    **{f"no {name}": f"no {name}" for name in ("parking", "loading", "stopping")},
    **{"unloading": "loading", "no unloading": "no loading", "travel": "no stopping"},
    **{"standing": "stopping", "no standing": "no stopping"},
}
_WRITTEN = {"closed": "no stopping", "loading": "loading", "pickup": "stopping"}
_CLASSES = {"disabled": "handicap-accessible", "customers": "customer"}


def regulations_of(policy: fields.Policy, units: int, reading: Reading) -> Iterator[Regulation]:
    """What a policy means on the simulated day. `units` of its rates make one of the currency."""
    hours = _hours(policy.time_spans, reading)
    if not hours:
        return
    _count_gaps(policy, reading)
    rank = math.inf if policy.priority is None else policy.priority
    for rule in policy.rules:
        if not (activity := _ACTIVITIES.get(rule.activity)):
            if rule.activity != "no travel":
                reading.count("rules that are left out for an unknown activity", rule.activity)
            continue
        users, exempt = _users(rule, activity, reading)
        if policy.data_source_operator_id:
            users = exempt = NOBODY
        regulation = Regulation(rank, hours, activity, users - exempt)
        if activity.startswith("no "):
            # "No parking except permits" lets those park, on the terms of any other rule.
            if exempt and "public" in regulation.users:
                yield Regulation(math.inf, hours, "parking", exempt)
        else:
            terms = _terms(rule, rule.rate or policy.rates, units, reading)
            regulation = replace(regulation, terms=terms, reserves=activity != "parking")
        yield _as_exported(regulation, rule, units)


def _count_gaps(policy: fields.Policy, reading: Reading) -> None:
    if policy.priority is None:
        reading.count("policies with no priority, which rank last")
    if not policy.rules:
        reading.count("policies with no rules", policy.curb_policy_id)
    if policy.data_source_operator_id:
        reading.count("policies for operators who are not simulated", "data_source_operator_id")


def _as_exported(regulation: Regulation, rule: fields.Rule, units: int) -> Regulation:
    """With the exact terms that curbwise noted, unless someone has since edited the rule."""
    if rule.curbwise is None:
        return regulation
    terms = rule.curbwise.hour()
    written = fields.Rule.model_validate(_standard_rule(terms, units))
    unedited = written.model_dump() == rule.model_dump() | {"curbwise": None}
    return replace(regulation, terms=terms, exact=True) if unedited else regulation


def _users(rule: fields.Rule, activity: str, reading: Reading) -> tuple[Users, Users]:
    """Those whom a rule names, and those whom it exempts."""

    def each(names: Sequence[str]) -> list[Users]:
        return [users_of(name, activity, reading) for name in names]

    purposes = [in_any(each(rule.purposes))] if rule.purposes else []
    # A ban's purpose is often its reason, such as a hydrant, and then it binds everyone.
    if activity.startswith("no ") and purposes == [NOBODY]:
        purposes = [EVERYONE]
    return in_all([*each(rule.user_classes), *purposes]), in_any(each(rule.user_classes_except))


def _terms(rule: fields.Rule, rates: Sequence[fields.Rate], units: int, reading: Reading) -> Hour:
    if rule.no_return:
        reading.count("limits on coming back, which are not applied", "no_return")
    limit_min = min(rule.max_stay * fields.UNIT_MIN[rule.max_stay_unit], 1e9) or math.inf
    return read_rates(rates, limit_min, units, reading)


def _hours(spans: Sequence[fields.TimeSpan], reading: Reading) -> frozenset[int]:
    # Feeds write "except on holidays" as a span of its own, which by the letter holds all day.
    bare = [s for s in spans if s.designated_period_except and len(s.model_fields_set) == 2]
    bare = [span for span in bare if span.designated_period]
    others = [span for span in spans if span not in bare]
    if bare and others:
        what = "time spans that only except a period, which are taken to limit the others"
        reading.count(what, "designated_period_except")
    if not all(_on_an_ordinary_day(span, reading) for span in bare):
        return frozenset()
    hours: set[int] = set()
    for span in others or [fields.TimeSpan()]:
        times = [(span.time_of_day_start, span.time_of_day_end)]
        own = timespans.hours_of(span.days_of_week, times, reading)
        hours |= own if own and _on_an_ordinary_day(span, reading) else set()
    return frozenset(hours)


def _on_an_ordinary_day(span: fields.TimeSpan, reading: Reading) -> bool:
    last = span.end_date and span.end_date - timedelta(days=span.end_date.year > 1)
    if not timespans.in_force(span.start_date, last, reading):
        timespans.count_out_of_date("start_date and end_date", reading)
        return False
    if span.months and timespans.MONTH not in span.months:
        timespans.count_out_of_season("months", reading)
        return False
    in_weeks = [day for day in range(31) if day // 7 + 1 in span.weeks_of_month]
    for field, days in (("days_of_month", span.days_of_month), ("weeks_of_month", in_weeks)):
        if days and not timespans.on_most_days(len(set(days)) / 31, field, reading):
            return False
    excepted = span.designated_period_except
    holds = [timespans.in_period(name, excepted, reading) for name in span.designated_period]
    return not holds or (all(holds) if excepted else any(holds))


def write_rule(terms: Hour, units: int) -> dict[str, Any]:
    """An hour's terms as a rule, with the member `curbwise` if the standard fields fall short."""
    rule = _standard_rule(terms, units)
    whose = {"access": terms.access} if terms.use == "parking" else {"use": terms.use}
    reading = Reading(Path(), CitySettings())
    checked = fields.Rule.model_validate(rule)
    if _terms(checked, checked.rate, units, reading)._replace(**whose) == terms:
        return rule
    exact = terms._asdict() | terms.charges._asdict()
    exact |= {"fee_steps": format_steps(terms.charges.fee_steps), "charges": None}
    return rule | {"curbwise": {k: v for k, v in exact.items() if v and v != math.inf}}


def _standard_rule(terms: Hour, units: int) -> dict[str, Any]:
    rule: dict[str, Any] = {"activity": _WRITTEN.get(terms.use, "parking")}
    if terms.use == "closed":
        return rule
    whom = terms.use if terms.use == "disabled" else terms.access
    if rule["activity"] == "parking" and whom != "public":
        rule["user_classes"] = [_CLASSES.get(whom, whom)]
    if terms.max_stay_min < math.inf:
        unit = "second" if terms.max_stay_min % 1 else "minute"
        limit = max(round(terms.max_stay_min / fields.UNIT_MIN[unit]), 1)
        rule |= {"max_stay": limit, "max_stay_unit": unit}
    return rule | ({"rate": rates} if (rates := write_rates(terms, units)) else {})
