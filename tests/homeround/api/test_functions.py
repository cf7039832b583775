"""`solve`, `check`, `quote` and `simulate`, called as a Python user calls them."""

import copy
import inspect
import json
from datetime import date, datetime
from types import MappingProxyType

import pytest
import typer

import homeround
from homeround import BadInput, check, quote, simulate, solve, to_dict
from homeround.cli.app import app
from tests.support.build import ROOT, agency, caregiver, fixed, need, patient
from tests.support.daemons import run
from tests.support.office import instant, iso

EXAMPLES = ROOT / "examples"
NOW = iso("01-04 06:00")
AGENCY = agency(
    [caregiver("a", "09:00-11:00")],
    [fixed("old", "a", "09:00"), patient("p"), patient("q", priority=2)],
)
ROOMY = agency([caregiver("a")])
EVENTS = [
    {"id": "in", "type": "admission", "at": iso("01-03 12:00"), "patient": patient("p")},
    {"id": "out", "type": "discharge", "at": iso("01-12 12:00"), "patient": "p"},
]


def without_times(values):
    return {
        name: value
        for name, value in values.items()
        if name != "solve_seconds" and not name.startswith("decision_ms")
    }


def figures(results):
    return [without_times(to_dict(result)) for result in results]


def printed(*arguments):
    lines = run(*arguments, "--json").stdout.splitlines()
    return [without_times(json.loads(line)) for line in lines]


def fields_at_fault(function, *arguments, **options):
    with pytest.raises(BadInput) as caught:
        function(*arguments, **options)
    return [fault.field for fault in caught.value.faults]


@pytest.fixture
def write(tmp_path):
    def to_file(name, *documents):
        (tmp_path / name).write_text("\n".join(map(json.dumps, documents)))
        return tmp_path / name

    return to_file


def test_solve_takes_a_document_or_a_path_and_agrees_with_the_command(write):
    path = write("agency.json", AGENCY)
    results = [solve(given) for given in (AGENCY, MappingProxyType(AGENCY), path, str(path))]
    assert figures(results) == printed("solve", path) * 4
    assert isinstance(results[0], homeround.SolveResult)
    assert (results[0].accepted, results[0].refused[0].patient) == (("q",), "p")


def test_the_options_of_solve_reach_the_solver():
    tight = agency([caregiver("a", "09:00-11:00")], [fixed("old", "a", "09:30"), patient("p")])
    assert solve(tight).accepted == solve(tight, retime_limit=20).accepted == ()
    assert solve(tight, retime=True).accepted == ("p",)
    assert abs(solve(tight, retime_limit=30).moved[0].minutes) == 30
    assert solve(AGENCY).objective is None
    assert solve(AGENCY, objective="weighted", time_limit=float("inf"), seed=-1).objective == 2


def test_check_lists_the_broken_rules(write):
    broken = agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "09:30")])
    assert check(AGENCY).conflicts == ()
    assert [conflict.code for conflict in check(broken).conflicts] == ["overlap"]
    assert figures([check(broken)]) == printed("check", write("broken.json", broken))


def test_quote_takes_a_referral_or_a_bare_patient(write):
    answer = quote(ROOMY, patient("new"), now=NOW)
    assert answer.options[0].first_day == date(2027, 1, 5)
    assert quote(ROOMY, {"patient": patient("new")}, now=instant("01-04 06:00")) == answer
    files = write("agency.json", ROOMY), write("new.json", patient("new"))
    assert quote(*files, now=NOW) == answer
    assert figures([answer]) == printed("quote", *files, "--now", NOW)


def test_a_patient_without_a_place_is_an_answer_and_no_error():
    answer = quote(AGENCY, patient("new", need("09:00-10:30")), now=NOW)
    assert (answer.options, answer.reasons[0].code) == ((), "no_gap")
    assert to_dict(answer.suggestions[0].patient)["needs"][0]["windows"][0]["to"] == "11:00"


@pytest.mark.long
def test_simulate_takes_a_list_or_a_file_and_agrees_with_the_command(write):
    files = write("agency.json", ROOMY), write("events.jsonl", *EVENTS)
    results = simulate(ROOMY, EVENTS)
    assert [(result.policy, result.care_minutes) for result in results] == [
        ("greedy", 120),
        ("lookahead", 120),
    ]
    assert figures(results) == figures(simulate(*files)) == printed("simulate", *files)


def test_the_options_of_simulate_reach_the_simulator(tmp_path):
    def care(**options):
        return [result.care_minutes for result in simulate(ROOMY, EVENTS, **options)]

    assert care(policy="greedy", remove_caregiver="a") == [120, 0]
    for hire in ("a", caregiver("b"), [caregiver("b")]):
        assert care(policy="greedy", remove_caregiver=["a"], add_caregiver=hire) == [120, 120]
    assert care(policy="greedy", warm_up_weeks=1) == [60]
    assert care(policy="greedy", referrals=0) == [120, 0]
    assert care(policy="batch", batch_days=10) < care(policy="batch", batch_days=1)
    care(csv=tmp_path / "out.csv", report=str(tmp_path / "out.html"))
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 3
    assert (tmp_path / "out.html").read_text().count("<figure>") == 4


def test_simulate_reads_tables_of_stays_and_absences():
    files = EXAMPLES / "agency.json", EXAMPLES / "stays.csv"
    (healthy,) = simulate(*files, policy="greedy")
    (ill,) = simulate(*files, policy="greedy", absences=EXAMPLES / "absences.csv")
    assert healthy.referrals == ill.referrals == 4
    assert healthy.continuity == 1 > ill.continuity


@pytest.mark.long
def test_several_processes_give_the_same_results():
    files = EXAMPLES / "agency.json", EXAMPLES / "stays.csv"
    alone = simulate(*files, replications=2)
    assert figures(simulate(*files, replications=2, processes=2)) == figures(alone)


def test_the_callers_documents_stay_as_they_were():
    documents = [AGENCY, patient("new"), EVENTS]
    own_agency, own_patient, own_events = given = copy.deepcopy(documents)
    solve(own_agency)
    quote(own_agency, own_patient, now=NOW)
    simulate(own_agency, own_events)
    assert given == documents


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("method", "greedy"),
        ("time_limit", 0),
        ("time_limit", float("nan")),
        ("time_limit", "10"),
        ("seed", 1.5),
        ("seed", None),
        ("retime", "yes"),
        ("retime_limit", -1),
        ("objective", ["weighted"]),
        ("travel_effort", True),
    ],
)
def test_solve_names_a_bad_option(option, value):
    assert fields_at_fault(solve, AGENCY, **{option: value}) == [option]


def test_solve_refuses_an_objective_that_the_method_lacks():
    assert fields_at_fault(solve, AGENCY, objective="weighted", method="lns") == ["objective"]


@pytest.mark.parametrize(
    ("option", "value", "field"),
    [
        ("policy", "best", "policy[0]"),
        ("policy", [], "policy"),
        ("policy", None, "policy"),
        ("absences", 3, "absences"),
        ("absences", "absent.csv", "absent.csv"),
        ("replications", 2, "events"),
        ("warm_up_weeks", 2, "warm_up_weeks"),
        ("batch_method", "auto", "batch_method"),
        ("add_caregiver", "nobody", "add_caregiver"),
        ("add_caregiver", [3], "add_caregiver"),
        ("add_caregiver", caregiver("b", start=7), "add_caregiver: start"),
        ("remove_caregiver", "nobody", "remove_caregiver"),
        ("sickness", float("nan"), "sickness"),
        ("encoding", "klingon", "encoding"),
        ("dates", "ymd", "dates"),
        ("ignore_column", [1], "ignore_column[0]"),
        ("csv", "no/such/folder.csv", "no/such/folder.csv"),
        ("report", "nul\0.html", "nul\0.html"),
        ("processes", 0, "processes"),
    ],
)
def test_simulate_names_a_bad_option(option, value, field):
    assert fields_at_fault(simulate, ROOMY, EVENTS, **{option: value}) == [field]


@pytest.mark.parametrize("now", ["soon", 5, date(2027, 1, 4), datetime.fromisoformat("2027-01-04")])
def test_quote_needs_an_instant_with_an_offset(now):
    assert fields_at_fault(quote, ROOMY, patient("new"), now=now) == ["now"]


@pytest.mark.parametrize(
    ("given", "field"),
    [
        (AGENCY | {"slot_minutes": 0}, "agency: slot_minutes"),
        (AGENCY | {"timezone": object()}, "agency: timezone"),
        (None, "agency"),
        ([AGENCY], "agency"),
        (b"agency.json", "agency"),
        ("absent.json", "absent.json"),
        ("nul\0.json", "nul\0.json"),
        ("long" * 100, "long" * 100),
    ],
    ids=range(8),
)
def test_a_bad_agency_is_named_by_every_function(given, field):
    assert fields_at_fault(solve, given) == [field]
    assert fields_at_fault(check, given) == [field]
    assert fields_at_fault(quote, given, patient("new")) == [field]
    assert fields_at_fault(simulate, given, EVENTS) == [field]


def test_a_bad_referral_is_named():
    assert fields_at_fault(quote, ROOMY, patient("new", place="moon")) == [
        "referral: patient.place"
    ]
    assert fields_at_fault(quote, ROOMY, patient("new", need(minutes=0))) == [
        "referral: patient.needs[0].minutes"
    ]


@pytest.mark.parametrize(
    ("events", "fields"),
    [
        ([EVENTS[0], {"id": "x", "type": "party"}, 7], ["events[1]: type", "events[2]"]),
        ([], ["events"]),
        (EVENTS[0], ["events"]),
        (None, ["events"]),
        ([EVENTS[0] | {"agency": "south"}], ["events: agency"]),
        ([EVENTS[0] | {"at": "2028-01-04T09:00Z"}, EVENTS[1]], ['events: event "out": at']),
        ([EVENTS[0], EVENTS[1] | {"at": "2090-01-04T09:00Z"}], ["events: at"]),
    ],
)
def test_bad_events_are_named(events, fields):
    assert fields_at_fault(simulate, ROOMY, events) == fields


def test_to_dict_takes_one_record():
    with pytest.raises(TypeError, match="not a list"):
        to_dict([check(AGENCY)])


def command_options(function):
    """The command's options, but for `--json`, by the names that keyword arguments would have."""
    command = typer.main.get_command(app).commands[function.__name__]
    return {
        option.opts[0].removeprefix("--").replace("-", "_"): option
        for option in command.params
        if option.opts[0].startswith("--") and option.opts != ["--json"]
    }


@pytest.mark.parametrize("function", [solve, check, quote, simulate])
def test_every_option_of_a_command_is_a_keyword_with_its_default(function):
    parameters = inspect.signature(function).parameters.values()
    keywords = {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}
    options = command_options(function)
    assert keywords.keys() - {"processes"} == options.keys()
    for name, option in options.items():
        assert option.multiple or option.default == keywords[name], name


@pytest.mark.parametrize(("function", "given"), [(solve, [ROOMY]), (simulate, [ROOMY, EVENTS])])
def test_a_function_keeps_the_limits_of_its_command(function, given):
    outside = [
        (name, getattr(option, limit) + step)
        for name, option in command_options(function).items()
        for limit, step in (("min", -1), ("max", 1))
        if getattr(option, limit, None) is not None
    ]
    assert len(outside) >= 4
    for name, value in outside:
        assert fields_at_fault(function, *given, **{name: value}) == [name]
