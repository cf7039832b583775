"""Admission with shared weeks, cycles, modes, links and paid hours."""

import copy
import json
import random
import subprocess
import sys

import pytest

import homeround
from domain.agency import Retiming
from domain.documents.json import read_agency
from tests.support.build import (
    EVERY_DAY,
    SHARED,
    agency,
    at,
    caregiver,
    fixed,
    need,
    needs_shared,
    patient,
    period,
    solved,
)
from tests.support.office import Office

FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}
WEEKEND = "sat sun"
EVERY_METHOD = pytest.mark.parametrize("method", ["auto", "lbbd", "lns", "greedy"])


def solve(*args, method="auto", retiming=None, **more):
    return solved(read_agency(agency(*args, **more)), method, retiming=retiming)


def shares(result, patient_id="p"):
    """Each as `care a 09:00 mon tue [1]`."""
    return sorted(
        " ".join(
            [own["need"], *own["caregivers"], own["start"], *own["days"], str(own.get("weeks", ""))]
        ).strip()
        for own in result["assignments"]
        if own["patient"] == patient_id
    )


def faces(result, patient_id="p"):
    own = (one for one in result["assignments"] if one["patient"] == patient_id)
    return {member for one in own for member in one["caregivers"]}


def reasons(result):
    return {
        reason["code"]: reason["text"] for one in result["refused"] for reason in one["reasons"]
    }


def daily(window="09:00-10:00", **more):
    return need(window, EVERY_DAY, **more)


def pair():
    return [caregiver("a"), caregiver("b", days=WEEKEND)]


@EVERY_METHOD
def test_two_caregivers_share_the_week(method):
    result = solve(pair(), [patient("p", daily(max_regulars=2))], method=method)
    assert shares(result) == ["care a 09:00 mon tue wed thu fri", "care b 09:00 sat sun"]
    assert result["status"] == "optimal"


def test_the_agency_sets_the_default_and_a_need_overrules_it():
    patients = [patient("p", daily()), patient("q", daily("11:00-12:00", max_regulars=1))]
    assert solve(pair(), patients, max_regulars=2)["accepted"] == ["p"]


def test_a_refusal_and_a_quote_suggest_sharing():
    referral = patient("p", daily(), daily("12:00-13:00", name="lunch"))
    assert reasons(solve(pair(), [referral]))["shared_week"].startswith(
        "yes, if two caregivers shared the week"
    )
    first, *_ = Office(agency(pair())).quote(referral)["suggestions"]
    assert first["text"] == "yes, if two caregivers shared the week"
    assert [own["max_regulars"] for own in first["patient"]["needs"]] == [2, 2]
    assert len(first["option"]["assignments"]) == 4


def test_sharing_is_not_suggested_where_it_would_not_help():
    staff = [caregiver("a"), caregiver("b", days="sat")]
    assert "shared_week" not in reasons(solve(staff, [patient("p", daily())]))


def test_a_refusal_says_how_many_it_would_take():
    staff = [caregiver("a"), caregiver("b", days="sat"), caregiver("c", days="sun")]
    result = solve(staff, [patient("p", daily(max_regulars=2))])
    assert (result["status"], result["bound"]) == ("optimal", 0)
    assert reasons(result)["some_days"].startswith("a, b, c: free on only some of the days")
    assert "three caregivers" in reasons(result)["shared_week"]


def test_shares_have_one_time_of_day():
    staff = [caregiver("a", "08:00-10:00"), caregiver("b", "10:00-12:00", WEEKEND)]
    assert solve(staff, [patient("p", daily("08:00-12:00", max_regulars=2))])["accepted"] == []


def test_one_face_is_better_than_less_travel():
    staff = [*pair(), caregiver("far", days=EVERY_DAY, start="F")]
    result = solve(staff, [patient("p", daily(max_regulars=3))], {"F>base": 50, "base>F": 50})
    assert faces(result) == {"far"}


def test_faces_are_counted_across_a_patients_needs():
    """The nearest pair work mornings only, so they would be two faces more."""
    staff = [
        caregiver("a", "08:00-11:00"),
        caregiver("b", "08:00-11:00", WEEKEND),
        caregiver("c", start="F"),
        caregiver("d", days=WEEKEND, start="F"),
    ]
    referral = patient("p", daily(), daily("12:00-14:00", name="lunch"))
    result = solve(staff, [referral], {"F>base": 30, "base>F": 30}, max_regulars=2)
    assert faces(result) == {"c", "d"}


@pytest.mark.parametrize("limit", [{"max_weekly_minutes": 240}, {"max_days_in_row": 4}])
def test_limits_split_a_week_that_one_caregiver_has_the_time_for(limit):
    staff = [caregiver(name, days=EVERY_DAY, **limit) for name in "ab"]
    assert faces(solve(staff, [patient("p", daily(max_regulars=2))], method="greedy")) == {"a", "b"}


def test_a_week_that_two_caregivers_lack_the_hours_for_is_proved_impossible():
    staff = [caregiver(name, days=EVERY_DAY, max_weekly_minutes=239) for name in "abcd"]
    result = solve(staff, [patient("p", daily("08:00-17:00", max_regulars=2))])
    assert (result["accepted"], result["status"]) == ([], "optimal")
    assert "weekly_hours" in reasons(result)


def test_a_double_up_has_regulars_for_each_seat():
    staff = [*pair(), caregiver("c"), caregiver("d", days=WEEKEND)]
    result = solve(staff, [patient("p", daily(max_regulars=2, caregivers_needed=2))])
    assert [set(own["caregivers"]) for own in result["assignments"]] == [{"a", "c"}, {"b", "d"}]


@EVERY_METHOD
def test_shares_follow_a_rota_that_alternates_weekends(method):
    def weekends(week):
        return period("08:00-17:00", WEEKEND) | {"weeks": [week]}

    staff = [
        caregiver("a", shifts=[period("08:00-17:00", "mon tue wed"), weekends(1)]),
        caregiver("b", shifts=[period("08:00-17:00", "thu fri"), weekends(2)]),
    ]
    result = solve(staff, [patient("p", daily(max_regulars=2))], method=method, cycle=FORTNIGHT)
    assert shares(result) == [
        "care a 09:00 mon tue wed [2]",
        "care a 09:00 mon tue wed sat sun [1]",
        "care b 09:00 thu fri [1]",
        "care b 09:00 thu fri sat sun [2]",
    ]


@pytest.mark.parametrize("weeks", [2, 4, 8])
def test_patients_take_turns_in_one_place(weeks):
    patients = [
        patient(f"p{n}", need("09:00-10:00", every_weeks=weeks), place="P")
        for n in range(weeks + 1)
    ]
    result = solve([caregiver("a")], patients, {"base>P": 5}, cycle=FORTNIGHT | {"weeks": weeks})
    assert sorted(own["weeks"] for own in result["assignments"]) == [[n + 1] for n in range(weeks)]
    assert (result["status"], result["travel_minutes"]) == ("optimal", 5)


def test_travel_is_that_of_the_mean_week():
    patients = [patient("p", need(every_weeks=2), place="P")]
    assert (
        solve([caregiver("a")], patients, {"base>P": 5}, cycle=FORTNIGHT)["travel_minutes"] == 2.5
    )


def test_a_weekly_need_has_the_same_weekday_in_every_week_if_it_can():
    nearby = patient(
        "q",
        need(days="tue", every_weeks=2, assignment=at("a", "09:00", "tue", weeks=[2])),
        place="P",
    )
    referral = patient("p", need(days="mon tue wed", per_week=1), place="P")
    result = solve([caregiver("a")], [nearby, referral], {"base>P": 20}, cycle=FORTNIGHT)
    (line,) = shares(result)
    assert line.endswith("tue")


@pytest.mark.parametrize("more", [{}, {"cycle": FORTNIGHT}], ids=["patterns", "shares"])
@pytest.mark.parametrize("placed", [None, "care", "pills"])
def test_a_link_is_kept_whichever_need_is_placed_first(placed, more):
    link = {"need": "care", "min_minutes": 200, "max_minutes": 200}
    needs = [
        need("08:00-12:00", preferred_start="08:00"),
        need("13:20-17:00", name="pills", after=link, preferred_start="16:00"),
    ]
    for own, start in zip(needs, ["09:30", "13:50"], strict=True):
        if own["id"] == placed:
            own["assignment"] = at("a", start)
    first, second = (
        line.split()[2] for line in shares(solve([caregiver("a")], [patient("p", *needs)], **more))
    )
    minutes = [60 * int(clock[:2]) + int(clock[3:]) for clock in (first, second)]
    assert minutes[1] - minutes[0] == 260


@pytest.mark.parametrize("more", [{}, {"cycle": FORTNIGHT}], ids=["patterns", "shares"])
def test_contracted_hours_are_filled_before_spare_time(more):
    def who_goes(minutes):
        staff = [caregiver("near"), caregiver("paid", start="F", contracted_minutes=minutes)]
        patients = [fixed("q", "paid", "09:00", "tue"), patient("p")]
        return faces(solve(staff, patients, {"F>base": 30, "base>F": 30}, **more))

    assert who_goes(120) == {"paid"}
    assert who_goes(60) == {"near"}


@pytest.mark.parametrize("more", [{}, {"cycle": FORTNIGHT}], ids=["patterns", "shares"])
def test_a_night_call_runs_across_the_end_of_the_week(more):
    staff = [caregiver("a", shifts=[period("20:00-24:00", "sun"), period("00:00-04:00", "mon")])]
    result = solve(staff, [patient("p", need("23:30-00:30", "sun"))], **more)
    assert shares(result) == ["care a 23:30 sun"]


@pytest.mark.parametrize(("night", "accepted"), [("wed", []), ("thu", ["p"])])
def test_a_vacant_night_is_not_filled_in_the_night_of_another_share(night, accepted):
    vacant = {"caregivers": [None], "days": ["thu"], "start": "23:00"}
    shares = [at("a", "23:00", "wed"), vacant]
    nights = need("22:00-00:30", "wed thu", 30, max_regulars=2, later_assignments=shares)
    after_midnight = {"wed": "thu", "thu": "fri"}[night]
    staff = [caregiver("a", "23:00-23:30", "wed"), caregiver("b", "00:00-01:00", after_midnight)]
    assert solve(staff, [patient("p", nights)])["accepted"] == accepted


def test_two_caregivers_take_turns_to_live_in():
    staff = [
        caregiver("a", "08:00-08:00", "mon tue wed thu"),
        caregiver("b", "08:00-08:00", "fri sat sun"),
    ]
    result = solve(staff, [patient("p", daily("08:00-08:00", minutes=1440, max_regulars=2))])
    assert shares(result) == ["care a 08:00 mon tue wed thu", "care b 08:00 fri sat sun"]


@pytest.mark.parametrize("regulars", [1, 2])
def test_a_plan_of_thirty_tasks_is_placed(regulars):
    staff = [
        caregiver(name, "06:00-22:00", days) for name, days in [("a", EVERY_DAY), ("b", WEEKEND)]
    ]
    needs = [
        daily(f"{6 + n // 2:02}:00-{7 + n // 2:02}:10", minutes=20, name=f"task{n}")
        for n in range(30)
    ]
    result = solve(staff, [patient("p", *needs)], max_regulars=regulars)
    assert len(result["assignments"]) == 30
    assert faces(result) == {"a"}


@pytest.mark.parametrize("more", [{}, {"cycle": FORTNIGHT}], ids=["one week", "two"])
def test_retiming_moves_all_the_shares_of_a_need_and_keeps_its_links(more):
    def shared(window, start, **fields):
        return daily(
            window,
            shares=[at("a", start, "mon tue wed thu fri"), at("b", start, WEEKEND)],
            **fields,
        )

    link = {"need": "care", "min_minutes": 120}
    regular = patient(
        "q",
        shared("09:00-11:00", "09:00"),
        shared("12:00-14:00", "12:00", name="lunch", after=link),
    )
    patients = [regular, patient("p", need("09:00-10:00"))]
    assert solve(pair(), patients, **more)["accepted"] == []
    result = solve(pair(), patients, retiming=Retiming(), **more)
    assert [(move["need"], move["to"]) for move in result["moved"]] == [
        ("care", "10:00"),
        ("lunch", "13:00"),
    ]
    assert {line.split()[2] for line in shares(result, "q")} == {"10:00", "13:00"}
    limited = solve(pair(), patients, retiming=Retiming(limit_minutes=50), **more)
    assert (limited["accepted"], limited["moved"], limited["status"]) == ([], [], "optimal")


def test_a_quote_offers_other_crews_and_then_other_times():
    staff = [*pair(), caregiver("c", start="F"), caregiver("d", days=WEEKEND, start="F")]
    office = Office(agency(staff, legs={"F>base": 7}))
    options = office.quote(patient("p", daily("09:00-12:00", max_regulars=2)))["options"]
    crews = [
        {member for own in option["assignments"] for member in own["caregivers"]}
        for option in options
    ]
    assert crews[0] == {"a", "b"}
    assert {"c", "d"} in crews
    assert len({option["start"] for option in options}) > 1
    assert [option["added_travel_minutes"] for option in options] == [0, 0, 49]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "assignment-lbbd"}, "assignment-lbbd takes neither"),
        ({"method": "branch-and-check"}, "use auto, lbbd or lns"),
        ({"objective": "weighted"}, "weighted takes neither"),
    ],
)
def test_a_method_that_cannot_share_says_so(options, message):
    with pytest.raises(homeround.BadInput, match=message):
        homeround.solve(agency(pair(), [patient("p", daily(max_regulars=2))]), **options)


@needs_shared
def test_patients_who_are_taken_off_a_rota_are_placed_again(tmp_path):
    rota = json.loads((SHARED / "cases/daily/fortnight-24-rota.json").read_text())
    for seed in range(3):
        document = copy.deepcopy(rota)
        for taken_off in random.Random(seed).sample(document["patients"], 3):
            for own in taken_off["needs"]:
                own.pop("shares", None)
                own.pop("assignment", None)
        result = solved(read_agency(document))
        assert (len(result["accepted"]), result["status"]) == (3, "optimal")
        files = [tmp_path / "agency.json", tmp_path / "result.json"]
        for file, content in zip(files, [document, result], strict=True):
            file.write_text(json.dumps(content))
        command = [sys.executable, SHARED / "tools/check_rota.py", *files]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False)
        assert verdict.stdout.startswith(f"valid; {result['travel_minutes']:g} minutes")


def later(now, **changes):
    """The caregiver with a pending change."""
    change = {"id": "e", "from_day": "2027-03-01", "caregiver": now | changes}
    return now | {"pending_changes": [change]}


def vacant(days, **more):
    return {"caregivers": [None], "days": days.split(), "start": "09:00", **more}


JOINED = [period("08:00-12:00", "mon"), period("12:00-16:00", "mon")]


@pytest.mark.parametrize("more", [{}, {"cycle": FORTNIGHT}], ids=["patterns", "shares"])
def test_a_joined_shift_is_reached_through_the_visit_that_lasts_into_it(more):
    patients = [
        fixed("old", "a", "10:00", place="Q"),
        patient("k", need("11:30-12:30"), place="K"),
        patient("p", need("12:40-13:40"), place="P"),
    ]
    legs = {"base>P": None, "base>K": None, "Q>P": None, "K>P": 10}
    assert solve([caregiver("a", shifts=JOINED)], patients, legs, **more)["accepted"] == ["k", "p"]


def test_a_gap_is_paid_while_it_lies_inside_a_shift():
    now = caregiver("a", "08:00-20:00", "mon", paid_between_shifts=False, max_daily_minutes=240)
    staff = [later(now, shifts=[period("08:00-12:00", "mon"), period("16:00-20:00", "mon")])]
    result = solve(staff, [fixed("old", "a", "09:00"), patient("p", need("17:00-18:00"))])
    assert result["accepted"] == []


def test_a_refusal_proves_nothing_while_a_caregivers_base_is_about_to_change():
    moving = later(caregiver("a"), start="P")
    applicant = patient("p", need("10:00-11:00"), place="P")
    result = solve([moving], [applicant], {"base>P": 5})
    assert (result["accepted"], result["status"], result["bound"]) == ([], "feasible", 1)


def test_where_changing_shifts_mislead_the_solver_others_go_and_nothing_is_proved():
    split = [period("06:00-09:00", "mon"), period("16:00-20:00", "mon")]
    changing = later(
        caregiver("a", shifts=split, commute_in_shift=False), shifts=[period("06:00-20:00", "mon")]
    )
    patients = [fixed("old", "a", "08:00", place="Q"), patient("p", need("17:00-18:00"), place="P")]
    result = solve([changing], patients, {"Q>P": None})
    assert (result["accepted"], result["status"]) == ([], "feasible")
    with_a_colleague = solve(
        [changing, caregiver("b", "16:00-20:00")], patients, {"Q>P": None, "base>P": 9}
    )
    assert faces(with_a_colleague) == {"b"}


def test_a_share_that_falls_vacant_later_is_filled_from_that_day():
    march = {"first_day": "2027-03-01"}
    own = need(
        "09:00-10:00",
        "mon tue",
        max_regulars=2,
        assignment=at("c", "09:00", "mon tue", last_day="2027-02-28"),
        later_assignments=[at("a", "09:00", **march), vacant("tue", **march)],
    )
    until_then = patient("q", need(assignment=at("a", "09:00", last_day="2027-02-28")))
    staff = [caregiver("a", days="mon"), caregiver("b", days="tue"), caregiver("c")]
    result = solve(staff, [patient("p", own), until_then])
    from_march = [one["caregivers"] for one in result["assignments"] if one.get("first_day")]
    assert from_march == [["a"], ["b"]]


def test_a_vacant_share_keeps_its_time_though_that_takes_another_face():
    own = need(
        "09:00-12:00",
        "mon tue wed",
        max_regulars=3,
        later_assignments=[at("a", "09:00"), vacant("tue wed")],
    )
    staff = [
        caregiver("a", days="mon"),
        caregiver("b", days="tue"),
        caregiver("c", days="wed"),
        caregiver("d", "10:00-12:00"),
    ]
    assert faces(solve(staff, [patient("p", own)])) == {"a", "b", "c"}


def test_a_need_is_not_retimed_while_one_of_its_regulars_changes_transport():
    staff = [caregiver("a", days="mon"), later(caregiver("b", days="tue"), transport="foot")]
    shared = need("09:00-12:00", "mon tue", shares=[at("a", "09:00"), at("b", "09:00", "tue")])
    patients = [
        patient("q", shared, place="P"),
        fixed("r", "b", "11:00", "tue", pinned=True),
        patient("p", need("09:00-10:00")),
    ]
    document = agency(staff, patients)
    document["travel"]["modes"] = {"foot": {"legs": [["base", "P", 30], ["P", "base", 30]]}}
    assert solved(read_agency(document), retiming=Retiming())["moved"] == []


def test_retiming_keeps_a_shared_visit_in_its_night():
    turns = [at("a", "23:00", "mon", weeks=[1]), at("a", "23:00", "sun", weeks=[2])]
    nights = patient("q", need("22:00-02:00", EVERY_DAY, per_week=1, shares=turns))
    patients = [nights, patient("p", need("22:00-00:50", "mon", 170))]
    result = solve(
        [caregiver("a", "21:00-06:00", EVERY_DAY)], patients, retiming=Retiming(), cycle=FORTNIGHT
    )
    assert result["moved"] == []


def long_or_two_short(day, **more):
    """The greedy choice is the first, but the other two are worth more."""
    return [
        patient(f"{day} long", need("09:00-11:00", day, 120, **more), priority=3),
        patient(f"{day} early", need("09:00-10:00", day, **more), priority=2),
        patient(f"{day} late", need("10:00-11:00", day, **more), priority=2),
    ]


def test_a_conflict_that_exists_does_not_end_the_proof():
    limited = caregiver("a", shifts=JOINED, paid_between_shifts=False, max_daily_minutes=120)
    overlapping = [fixed("q", "a", "11:00", minutes=120), fixed("r", "a", "12:00")]
    wanted = [patient("p", need("14:00-15:00", "mon tue", per_week=1)), *long_or_two_short("tue")]
    result = solve(
        [limited, caregiver("b", days="tue")], overlapping + wanted, method="lbbd", cycle=FORTNIGHT
    )
    assert (result["status"], result["bound"]) == ("optimal", 5)


def test_days_in_a_row_in_a_later_week_do_not_bind_care_that_is_over_by_then():
    from_march = patient("q", need(assignment=at("a", "09:00", first_day="2027-03-01")))
    lasting = [patient(day, need("13:00-14:00", day), priority=2) for day in ("tue", "wed")]
    ending = [
        own for day in ("tue", "wed") for own in long_or_two_short(day, last_day="2027-02-01")
    ]
    staff = [caregiver("a", days="mon tue wed", max_days_in_row=2)]
    result = solve(staff, [from_march, *lasting, *ending], method="lbbd", cycle=FORTNIGHT)
    assert (result["status"], result["bound"]) == ("optimal", 10)
