"""Every field of a caregiver or a need is enforced or refused by every solver.

Each field has a tiny example in `EXAMPLES`, which is solved twice: with the field's `strict` value
and with its `loose` one. The strict value has to cost a visit, and the rule checker has to pass
both answers. So a solver that ignores the field fails, whether or not the checker knows the rule.

A new limit on a caregiver needs one entry there. For a limit of 60 minutes a day, say:

    "caregiver.max_daily_minutes": Example(60, [MONDAY_AT_9, MONDAY_AT_11]),
"""

from dataclasses import dataclass, field, fields
from datetime import date, timedelta
from typing import Any, get_args

import pytest

from daemon.policy import Policy, PolicyName
from daemon.queries.solve_document import SolveOptions, unsuitable_option
from daemon.rostering.solve_document import solve_roster_problem
from domain.caregivers import Caregiver
from domain.documents.json import BadInput, dump, read_agency, read_event
from domain.documents.roster_problems import read_roster_problem
from domain.needs import Need
from domain.rostering.problem import RosterCaregiver, RosterVisit
from domain.wall_time import WEEKDAYS, clock_text
from solvers.rostering import solve as rostering
from solvers.search import solve as admission
from tests.support.build import EVERY_DAY, agency, at, caregiver, need, patient, period, solved
from tests.support.office import Office, iso

DESCRIPTIVE = {"caregiver.id", "caregiver.name", "caregiver.phone", "need.id"}
DESCRIPTIVE |= {"need.owed", "need.call", "need.prn_visits"}
"""These bind no solver. The last three say which visits exist, before any solver is asked."""


@dataclass
class Example:
    """The caregiver `a` works from 08:00 to 17:00 on weekdays, and each need is one patient's.

    The field is set on `a`, or on the last need. A value of None leaves it out. Where a key names
    solvers, it is a family such as "cover", or one method such as "rostering lbbd".
    """

    strict: Any
    needs: list[dict]
    loose: Any = None
    given: dict = field(default_factory=dict)
    """Further fields of `a`."""
    colleague: dict | None = None
    """The fields of a second caregiver, `b`."""
    patient: dict = field(default_factory=dict)
    """Further fields of each patient. With an `id`, all needs are that one patient's."""
    settings: dict = field(default_factory=dict)
    """Further fields of the agency."""
    on_each_need: bool = False
    plan: dict = field(default_factory=dict)
    """Further fields of the plan document."""
    visits: tuple[list[str], list[str]] | None = None
    """For a field that costs no visit: the visits that each of the two values leads to."""
    instead: dict[str, "Example"] = field(default_factory=dict)
    """The solvers that need another example."""
    refused_by: tuple[str, ...] = ()
    """The solvers that refuse the example, with one value or the other, with a message."""
    not_for: dict[str, str] = field(default_factory=dict)
    """The solvers to which the field cannot apply, and why."""


MONDAY_AT_9 = need("09:00-10:00", "mon")
MONDAY_AT_11 = need("11:00-12:00", "mon")
MONDAY_AT_12 = need("12:00-13:00", "mon")
MONDAY_AT_16 = need("16:00-17:00", "mon")
TUESDAY_AT_8 = need("08:00-09:00", "tue")
LATE_ON_MONDAY = need("16:00-18:00", "mon")
TWO_DAYS = need("09:00-10:00", "mon tue", per_week=None)
MONDAYS_ONLY = {"shifts": [period("08:00-17:00", "mon")]}
MORNING = {"from": "08:00", "to": "12:00"}
AFTERNOON = {"from": "13:00", "to": "17:00"}
ON_MONDAY = {"day": "2027-01-04"}
BY_A = ["mon 09:00 a"]
BY_B = ["mon 09:00 b"]

DRIVES = {"far>base": 30, "base>far": 30}
"""Only a caregiver who is based `far` away has to drive."""
WALKS = {"far>base": 90, "base>far": 90}
FORTNIGHT = {"cycle": {"weeks": 2, "first_day": "2027-01-04"}}
NO_SHARES = ("admission solve assignment-lbbd", "admission solve branch-and-check")
NO_TRAVEL = ("rostering alr",)
NO_TEAMS = ("rostering pgreedy", "rostering flow-ilp")
BY_COST_ALONE = {
    "rostering pgreedy": "it only prices a roster; the paper's greedy builds by `cost` alone"
}
WEEKLY = "cover finds a stand-in for each dated visit that is due, however it came to be due"

EXAMPLES = {
    "caregiver.start": Example(
        "far", [TUESDAY_AT_8], loose="base", given={"end": "base"}, refused_by=NO_TRAVEL
    ),
    "caregiver.end": Example("far", [MONDAY_AT_16], refused_by=NO_TRAVEL),
    "caregiver.transport": Example(
        "foot", [MONDAY_AT_9], given={"start": "far"}, refused_by=NO_TRAVEL
    ),
    "caregiver.commute_in_shift": Example(
        True, [TUESDAY_AT_8], loose=False, given={"start": "far"}, refused_by=NO_TRAVEL
    ),
    "caregiver.traits": Example(
        None, [MONDAY_AT_9], loose=["Polish"], patient={"required_traits": ["Polish"]}
    ),
    "caregiver.skills": Example([], [MONDAY_AT_9], loose=["aide"]),
    "caregiver.shifts": Example(
        [period("13:00-17:00")], [MONDAY_AT_9], loose=[period("08:00-12:00")]
    ),
    "caregiver.dated_shifts": Example(
        None,
        [MONDAY_AT_9],
        loose=[MORNING | ON_MONDAY],
        given={"shifts": [period("08:00-17:00", "tue")]},
        not_for={"admission": "a shift of one day cannot hold a weekly assignment"},
    ),
    "caregiver.max_weekly_minutes": Example(60, [MONDAY_AT_9, TUESDAY_AT_8]),
    "caregiver.max_daily_minutes": Example(60, [MONDAY_AT_9, MONDAY_AT_11]),
    "caregiver.meal_break": Example(
        {"after_minutes": 60, "minutes": 30, "from": "11:00", "to": "13:00"},
        [MONDAY_AT_11, MONDAY_AT_12],
    ),
    "caregiver.min_rest_minutes": Example(16 * 60, [MONDAY_AT_16, TUESDAY_AT_8]),
    "caregiver.max_days_in_row": Example(1, [MONDAY_AT_9, TUESDAY_AT_8]),
    "caregiver.max_visits_a_day": Example(1, [MONDAY_AT_9, MONDAY_AT_11]),
    "caregiver.door_to_door": Example(
        True, [MONDAY_AT_9], given={"start": "far", "max_daily_minutes": 60}, refused_by=NO_TRAVEL
    ),
    "caregiver.paid_between_shifts": Example(
        True,
        [MONDAY_AT_9, MONDAY_AT_11],
        loose=False,
        given={"shifts": [period("09:00-10:00"), period("11:00-12:00")], "max_daily_minutes": 120},
    ),
    "caregiver.contracted_minutes": Example(
        600, [MONDAY_AT_9], colleague={"contracted_minutes": 30}, visits=(BY_A, BY_B)
    ),
    "caregiver.accepts_new": Example(
        False,
        [MONDAY_AT_9],
        not_for={
            "cover": "someone who takes no new patients still covers for colleagues",
            "rostering": "it is about standing assignments, and a roster has only dated visits",
        },
    ),
    "caregiver.first_day": Example("2027-06-01", [TUESDAY_AT_8]),
    "caregiver.last_day": Example("2027-01-04", [TUESDAY_AT_8]),
    "caregiver.pending_changes": Example(
        [{"id": "e", "from_day": "2027-01-05", "caregiver": caregiver("a", skills=[])}],
        [TUESDAY_AT_8],
        refused_by=("rostering",),
    ),
    # Only a plan document's caregivers have the next fields. An agency has to refuse them.
    "caregiver.candidate_shifts": Example(
        [AFTERNOON], [MONDAY_AT_9], loose=[MORNING], given={"shifts": []}
    ),
    "caregiver.absences": Example([MORNING | ON_MONDAY], [MONDAY_AT_9]),
    "caregiver.grade": Example(
        "senior",
        [MONDAY_AT_9 | {"patient": "p"}, MONDAY_AT_11 | {"patient": "p", "skills": ["nurse"]}],
        colleague={"grade": "senior", "skills": ["nurse"]},
        plan={"patients": [{"id": "p", "max_per_grade": {"senior": 1}}]},
    ),
    "caregiver.from_agency": Example(
        True,
        [MONDAY_AT_9],
        colleague={"cost": 200},
        plan={"objective": [{"agency_shifts": 1}, {"staff_cost": 1}]},
        visits=(BY_B, BY_A),
        not_for=BY_COST_ALONE,
    ),
    "caregiver.cost": Example(
        300,
        [MONDAY_AT_9],
        colleague={"cost": 200},
        plan={"objective": [{"staff_cost": 1}]},
        visits=(BY_B, BY_A),
    ),
    "caregiver.hourly_cost": Example(
        30,
        [MONDAY_AT_9],
        colleague={"hourly_cost": 20},
        plan={"objective": [{"wages": 1}]},
        visits=(BY_B, BY_A),
        not_for=BY_COST_ALONE,
    ),
    "caregiver.min_total_minutes": Example(
        9 * 60,
        [MONDAY_AT_9],
        given={"hourly_cost": 30} | MONDAYS_ONLY,
        colleague={"hourly_cost": 20},
        plan={"objective": [{"wages": 1}]},
        visits=(BY_A, BY_B),
        refused_by=NO_TEAMS,
    ),
    "caregiver.max_total_minutes": Example(9 * 60, [MONDAY_AT_9, TUESDAY_AT_8]),
    # A plan document has visits in place of needs, and has to refuse the fields that they lack.
    "need.skills": Example(["nurse"], [MONDAY_AT_9], loose=["aide"]),
    "need.one_of_skills": Example(["nurse", "therapist"], [MONDAY_AT_9], loose=["nurse", "aide"]),
    "need.minutes": Example(90, [LATE_ON_MONDAY], loose=60),
    "need.windows": Example(
        [period("17:00-18:00", "mon")], [LATE_ON_MONDAY], loose=[period("16:00-18:00", "mon")]
    ),
    "need.per_week": Example(2, [TWO_DAYS], loose=1, given=MONDAYS_ONLY, not_for={"cover": WEEKLY}),
    "need.every_weeks": Example(
        1,
        [MONDAY_AT_9],
        loose=2,
        given={"shifts": [period("08:00-17:00") | {"weeks": [1]}]},
        settings=FORTNIGHT,
        refused_by=NO_SHARES,
        not_for={"cover": WEEKLY},
    ),
    "need.order": Example(
        "2w8", [TWO_DAYS], loose="1w8", given=MONDAYS_ONLY, not_for={"cover": WEEKLY}
    ),
    "need.order_start": Example(
        "2027-01-11",
        [need("09:00-10:00", "mon", order="1w8")],
        not_for={
            "cover": WEEKLY,
            "admission solve": "`solve` has no calendar, and reserves an order's busiest week",
        },
    ),
    "need.min_rest_days": Example(
        1,
        [need("09:00-10:00", "mon tue wed", per_week=2)],
        given={"shifts": [period("08:00-17:00", "tue wed")]},
    ),
    "need.preferred_start": Example(
        "13:00",
        [need("09:00-15:00", "mon")],
        loose="10:00",
        plan={"objective": [{"minutes_from_preferred": 1}]},
        visits=(["mon 13:00 a"], ["mon 10:00 a"]),
        not_for={"cover": "cover keeps as near to the visit's usual time as it can"},
    ),
    "need.after": Example(
        {"need": "first", "min_minutes": 240},
        [need("09:00-10:00", "mon", name="first"), need("10:00-15:00", "mon")],
        loose={"need": "first", "min_minutes": 60},
        given={"shifts": [period("08:00-13:00")]},
        patient={"id": "p"},
        instead={
            "rostering": Example(
                [{"visit": "v0", "max_minutes": 30}],
                [MONDAY_AT_9, MONDAY_AT_11],
                loose=[{"visit": "v0", "max_minutes": 60}],
            )
        },
    ),
    "need.essential": Example(
        None,
        [MONDAY_AT_9],
        loose=True,
        given=MONDAYS_ONLY,
        settings={"holidays": ["2027-01-04"]},
        not_for={"admission solve": "`solve` has no calendar, and so no holidays"},
    ),
    "need.max_regulars": Example(
        1,
        [TWO_DAYS | {"per_week": 2}],
        loose=2,
        given=MONDAYS_ONLY,
        colleague={"shifts": [period("08:00-17:00", "tue")]},
        refused_by=NO_SHARES,
        not_for={"cover": "it limits the regulars, and a stand-in is not one"},
        instead={
            "rostering": Example(
                1,
                [MONDAY_AT_9 | {"series": "s"}, need("09:00-10:00", "tue", series="s")],
                loose=2,
                given=MONDAYS_ONLY,
                colleague={"shifts": [period("08:00-17:00", "tue")]},
                on_each_need=True,
                refused_by=NO_TEAMS,
            )
        },
    ),
    "need.caregivers_needed": Example(2, [MONDAY_AT_9], refused_by=NO_TEAMS),
    "need.team_skills": Example([["nurse"]], [MONDAY_AT_9]),
    "need.last_day": Example(
        None,
        [MONDAY_AT_9],
        loose="2027-01-20",
        given={"last_day": "2027-02-01"},
        instead={
            "cover": Example(
                "2027-01-04",
                [need("09:00-10:00", "mon tue", per_week=1)],
                given={"shifts": [period("08:00-17:00", "tue")]},
            )
        },
    ),
    "need.assignment": Example(
        at("a", "09:00"), [MONDAY_AT_9, need("09:00-11:00", "mon")], loose=at("a", "10:00")
    ),
    "need.shares": Example(
        [at("a", "09:00"), at("a", "10:00", "tue")],
        [MONDAY_AT_9, need("09:00-11:00", "mon tue")],
        loose=[at("a", "10:00"), at("a", "09:00", "tue")],
    ),
    "need.later_assignments": Example(
        [at("a", "08:00", "tue", first_day="2027-01-05")],
        [
            TUESDAY_AT_8,
            need("08:00-10:00", "tue", assignment=at("a", "09:00", "tue", last_day="2027-01-04")),
        ],
        loose=[at("a", "09:00", "tue", first_day="2027-01-05")],
    ),
}

SOLVERS = [
    *(f"admission solve {method}" for method in get_args(admission.Method)),
    *(f"admission daemon {policy}" for policy in get_args(PolicyName)),
    "cover",
    *(f"rostering {method}" for method in get_args(rostering.Method)),
]


def names(prefix, record):
    return {f"{prefix}.{own.name}" for own in fields(record)}


AGENCY_FIELDS = names("caregiver", Caregiver) | names("need", Need)
PLAN_FIELDS = names("caregiver", RosterCaregiver) | names("need", RosterVisit)
ALL_FIELDS = AGENCY_FIELDS | names("caregiver", RosterCaregiver)


def test_every_field_has_an_example():
    missing = sorted(ALL_FIELDS - DESCRIPTIVE - set(EXAMPLES))
    assert not missing, (
        f"Add an entry for {', '.join(missing)} to EXAMPLES in tests/test_every_field.py: a value, "
        "and needs that the caregiver can meet without it but not with it. The top of that file "
        "shows one. A field that binds no schedule goes in DESCRIPTIVE."
    )
    assert DESCRIPTIVE | set(EXAMPLES) == ALL_FIELDS


def key_for(solver, keys):
    """The key that names this solver or its family, if any does."""
    return next((key for key in keys if f"{solver} ".startswith(f"{key} ")), None)


def cases():
    for name, general in EXAMPLES.items():
        for solver in SOLVERS:
            example = general.instead.get(key_for(solver, general.instead), general)
            if not key_for(solver, example.not_for):
                yield pytest.param(name, example, solver, id=f"{name}: {solver}")


@pytest.mark.parametrize(("name", "example", "solver"), list(cases()))
def test_a_field_is_enforced_or_refused(name, example, solver, request):
    is_rostering = solver.startswith("rostering")
    if is_rostering:
        request.getfixturevalue("warm_rostering")
    if name not in (PLAN_FIELDS if is_rostering else AGENCY_FIELDS):
        value = example.loose if example.strict is None else example.strict
        with pytest.raises(BadInput, match=name.partition(".")[2]):
            visits_made(solver, example, name, value)
    elif key_for(solver, example.refused_by):
        with pytest.raises((BadInput, rostering.Unsuitable), match=r"\w+ \w+"):
            [visits_made(solver, example, name, own) for own in (example.strict, example.loose)]
    else:
        strict = visits_made(solver, example, name, example.strict)
        loose = visits_made(solver, example, name, example.loose)
        if example.visits:
            assert (strict, loose) == example.visits
        else:
            assert len(strict) < len(loose), f"{solver} neither enforces nor refuses {name}"


def visits_made(solver, example, name, value):
    """The fully staffed visits of the week from 4 January, each as `mon 09:00 a`."""
    owner, _, field_name = name.partition(".")
    staff = [caregiver("a") | example.given]
    if example.colleague is not None:
        staff.append(caregiver("b") | example.colleague)
    needs = [dict(own) for own in example.needs]
    changed = needs if example.on_each_need else needs[-1:]
    for own in staff[:1] if owner == "caregiver" else changed:
        own[field_name] = value
    staff = [without_nulls(own) for own in staff]
    needs = [without_nulls(own) for own in needs]
    match solver.split():
        case ["admission", "solve", method]:
            return by_solve(example, staff, needs, method)
        case ["admission", "daemon", policy]:
            return by_admission_events(example, staff, needs, policy)
        case ["cover"]:
            return by_cover(example, staff, needs)
        case ["rostering", method]:
            if field_name != "shifts":
                staff = [with_shifts_as_candidates(own) for own in staff]
            return by_rostering(example, staff, needs, method)


def without_nulls(document):
    return {name: value for name, value in document.items() if value is not None}


def patients_with(example, needs):
    if "id" in example.patient:
        return [patient("p", *needs, **example.patient)]
    return [patient(f"p{number}", own, **example.patient) for number, own in enumerate(needs)]


def agency_with(example, staff, patients):
    document = agency(staff, patients, DRIVES, **example.settings)
    if any("transport" in own for own in staff):
        document["travel"]["modes"] = {"foot": agency([], [], WALKS)["travel"]}
    return document


def has_place(own):
    return "assignment" in own or "shares" in own


def by_solve(example, staff, needs, method):
    document = agency_with(example, staff, patients_with(example, needs))
    found = read_agency(document)
    if fault := unsuitable_option(found, SolveOptions(method=method)):
        raise BadInput([fault])
    result = solved(found, method)
    return sorted(
        line(day, own["start"], own["caregivers"])
        for own in result["assignments"]
        for day in own["days"]
    )


def by_admission_events(example, staff, needs, policy):
    patients = patients_with(example, needs)
    placed = [own for own in patients if has_place(own["needs"][0])]
    office = Office(
        agency_with(example, staff, placed), "01-02 06:00", Policy(policy, batch_days=1)
    )
    for own in patients:
        if own not in placed:
            decide(office, type="admission", patient=own, first_day="2027-01-04")
    assert_no_fallback(office.go_to("01-03 06:00"))  # when the `batch` policy places them
    return visits_in(office, patients)


def by_cover(example, staff, needs):
    """The usual caregivers can do anything, and are all away for the week."""
    usual_ids = []
    for own in needs:
        if not has_place(own):
            team = [f"usual{len(usual_ids) + seat}" for seat in range(seats_of(own))]
            own["assignment"] = last_place_in_window(own, team)
            usual_ids += team
    usual = [
        caregiver(own, "00:00-24:00", EVERY_DAY, skills=["aide", "nurse"], traits=["Polish"])
        for own in usual_ids
    ]
    patients = patients_with(example, needs)
    office = Office(agency_with(example, [*staff, *usual], patients), "01-03 06:00")
    week = {"from": iso("01-04 00:00"), "until": iso("01-11 00:00")}
    for caregiver_id in usual_ids:
        decide(office, type="leave", caregiver=caregiver_id, **week)
    return visits_in(office, patients)


def seats_of(own):
    return own.get("caregivers_needed", 1)


def last_place_in_window(own, team):
    """As late in the day as the need allows, on every other day of its window."""
    (window,) = own["windows"]
    hours, minutes = map(int, window["to"].split(":"))
    start = clock_text(hours * 60 + minutes - own["minutes"])
    return {"caregivers": team, "days": window["days"][::2][: own["per_week"]], "start": start}


def decide(office, **event):
    assert_no_fallback(office.apply(read_event({"id": "e", **event})))


def assert_no_fallback(decision):
    """Where the checker rejects a solver's answer, the daemon goes on with the greedy one."""
    assert decision.outcome != "rejected", decision.reasons
    assert [solve for solve in decision.solves if solve.degraded == "failed"] == []


def visits_in(office, patients):
    assert office.violations() == []
    return sorted(
        line(weekday_of(visit["start"]), visit["start"][11:16], visit["caregivers"])
        for own in patients
        for visit in office.visits(own["id"])
        if visit["status"] in ("planned", "covered")
        and "2027-01-04" < visit["start"] < "2027-01-11"
    )


def with_shifts_as_candidates(worker):
    """A limit then keeps a shift from being chosen, where a regular one would break it outright."""
    return {"candidate_shifts": worker["shifts"], **worker, "shifts": []}


def by_rostering(example, staff, needs, method):
    visits = [as_visit(f"v{number}", own) for number, own in enumerate(needs)]
    has_drives = any("far" in (own["start"], own.get("end")) for own in staff)
    whole_shifts = method == "alr" or (method == "lbbd" and not has_drives)
    document = {
        "first_day": "2027-01-04",
        "days": 3,
        "slot_minutes": 30,
        "work_time": "whole_shift" if whole_shifts else "visits",
        "caregivers": staff,
        "patients": [example.patient | {"id": visit["patient"]} for visit in visits],
        "visits": visits,
        "travel": agency_with(example, staff, [])["travel"] if has_drives else None,
        **example.plan,
    }
    seconds = 0.05 if method == "pgreedy" else 60  # which goes on for as long as it may
    result = dump(solve_roster_problem(read_roster_problem(document), method, seconds))
    assert result["status"] != "unknown"
    return sorted(
        line(weekday_of(visit["day"]), visit["start"], visit["caregivers"])
        for visit in result["visits"]
    )


def as_visit(visit_id, own):
    """A need as a plan document's visit. What a visit cannot have stays in, to be refused."""
    (window,) = own["windows"]
    day = date(2027, 1, 4) + timedelta(days=WEEKDAYS.index(window["days"][0]))
    dated = {"day": day.isoformat(), "from": window["from"], "to": window["to"]}
    visit = {"patient": visit_id, **own, "id": visit_id, "windows": [dated]}
    if visit.get("per_week") == 1:
        del visit["per_week"]
    return visit


def weekday_of(instant):
    return WEEKDAYS[date.fromisoformat(instant[:10]).weekday()]


def line(day, start, team):
    return " ".join([day, start, *team])
