"""The routes, against a real server and a real database."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from daemon import ports
from daemon.runtime import jobs, ledger
from daemon.scheduling import cover
from solvers.cover.solve import Covered
from solvers.search import solve
from tests.support.build import WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, metric, send, served, until
from tests.support.office import codes, instant, iso

SICK = {
    "id": "s1",
    "type": "sick_call",
    "caregiver": "a",
    "from": iso("01-04 00:00"),
    "until": iso("01-05 00:00"),
}


def north():
    return agency(
        [caregiver("a"), caregiver("b", days="mon")], [fixed("old", "a", "09:00", WORKDAYS)]
    )


def admission(name, /, **more):
    return {"id": f"admit/{name}", "type": "admission", "patient": patient(name, **more)}


@pytest.fixture
def http(tmp_path):
    with served(tmp_path, north()) as http:
        yield http


def test_an_agency_is_created_once_and_its_waiting_patients_are_placed(http):
    south = agency([caregiver("a")], [patient("p", need("09:00-10:00"))], id="south")
    assert http.put("/v1/agencies/south", json=south).status_code == 201
    assert http.put("/v1/agencies/south", json=south).status_code == 409
    assert http.put("/v1/agencies/west", json=south).status_code == 422
    (found,) = http.get("/v1/agencies/south").json()["patients"]
    assert found["needs"][0]["assignment"] == at("a", "09:00", first_day="2027-01-05")
    assert http.get("/v1/agencies").json() == {"agencies": ["north", "south"]}


def test_an_event_is_acknowledged_then_decided(http):
    response = http.post(f"{NORTH}/events", json=admission("p"))
    assert response.status_code == 202
    decision = until(
        lambda: (r := http.get(response.headers["location"])).status_code == 200 and r.json()
    )
    assert (decision["event"], decision["outcome"], decision["admitted"]) == (
        "admit/p",
        "accepted",
        ["p"],
    )


def test_a_repeat_changes_nothing_and_a_reused_id_is_refused(http):
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: send(http, SICK), range(8)))
    assert answers == [send(http, SICK | {"agency": "north", "from": "2027-01-04T05:00:00Z"})] * 8
    assert http.post(f"{NORTH}/events", json=SICK | {"caregiver": "b"}).status_code == 409
    assert metric(http, "events_total", type="sick_call") == 1
    assert metric(http, "repeated_events_total") == 8


def test_visits_are_listed_by_date_with_cancelled_ones(http):
    send(http, SICK)
    send(http, {"id": "d", "type": "discharge", "patient": "old", "last_day": "2027-01-05"})
    visits = http.get(f"{NORTH}/visits", params={"from": "2027-01-04", "to": "2027-01-06"}).json()[
        "visits"
    ]
    assert [visit["status"] for visit in visits] == ["covered", "planned", "cancelled"]
    assert visits[1] == {
        "id": "old:care:2027-01-05",
        "patient": "old",
        "need": "care",
        "caregivers": ["a"],
        "status": "planned",
        "start": "2027-01-05T09:00:00-05:00",
        "end": "2027-01-05T10:00:00-05:00",
    }
    assert len(http.get(f"{NORTH}/visits").json()["visits"]) == 20
    assert http.get(f"{NORTH}/visits?caregiver=b").json()["visits"] == visits[:1]


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "detail"),
    [
        ("POST", f"{NORTH}/events", b"{", 422, "line 1, column 2: broken JSON"),
        (
            "POST",
            f"{NORTH}/events",
            b'{"id":"x","type":"discharge","patiend":"p"}',
            422,
            'did you mean "patient"',
        ),
        (
            "POST",
            f"{NORTH}/events",
            b'{"id":"x","type":"discharge","patient":"p","agency":"z"}',
            422,
            "agency: is",
        ),
        (
            "POST",
            "/v1/agencies/z/events",
            b'{"id":"x","type":"discharge","patient":"p"}',
            404,
            'no agency "z"',
        ),
        ("POST", f"{NORTH}/quotes", b"[]", 422, "must be an object"),
        ("GET", f"{NORTH}/events/x", None, 404, "no event"),
        ("GET", "/v1/agencies/z/visits", None, 404, "no agency"),
        ("GET", f"{NORTH}/visits?from=today", None, 422, "from: must be a real date"),
        (
            "GET",
            f"{NORTH}/visits?from=2027-01-05&to=2027-01-04",
            None,
            422,
            "to: must be on or after",
        ),
    ],
)
def test_a_bad_request_says_why_and_stores_nothing(http, method, path, body, status, detail):
    response = http.request(method, path, content=body)
    assert (response.status_code, detail in response.json()["detail"]) == (status, True)
    assert http.get(f"{NORTH}/events/x").status_code == 404


def test_quotes_the_waiting_list_conflicts_and_their_metrics(http):
    assert http.post(f"{NORTH}/quotes", json={"patient": patient("p")}).json()["options"]
    send(http, admission("w", needs=[need("09:00-10:00", "tue")]))
    send(http, SICK | {"from": iso("01-06 00:00"), "until": iso("01-07 00:00")})
    send(
        http,
        {
            "id": "f",
            "type": "cover_visit",
            "visit": "old:care:2027-01-07",
            "caregivers": ["b"],
            "force": True,
        },
    )
    (waiting,) = http.get(f"{NORTH}/waiting-list").json()["waiting"]
    assert (waiting["patient"], codes(waiting)[0]) == ("w", "no_gap")
    (conflict,) = http.get(f"{NORTH}/conflicts").json()["conflicts"]
    (flagged,) = (
        visit for visit in http.get(f"{NORTH}/visits").json()["visits"] if "conflicts" in visit
    )
    assert conflict["visits"] == [flagged["id"]] == ["old:care:2027-01-07"]
    gauges = (
        "waiting_patients",
        "uncovered_visits",
        "uncovered_visits_next_day",
        "conflicts",
        "horizon_days",
    )
    assert [metric(http, name, agency="north") for name in gauges] == [1, 1, 0, 1, 28]
    assert metric(http, "utilisation_ratio") == pytest.approx(5 / (6 * 9))
    assert metric(http, "events_total", type="admission", outcome="waitlisted") == 1
    assert metric(http, "decision_seconds_count", type="admission") == 1
    assert metric(http, "solver_seconds_count", purpose="admission") == 1


def test_an_option_that_begins_later_is_booked_with_its_first_day(http):
    send(http, {"id": "d", "type": "discharge", "patient": "old", "last_day": "2027-01-13"})
    referred = patient("p", need("09:00-10:00", "wed"))
    (option,) = http.post(f"{NORTH}/quotes", json={"patient": referred}).json()["options"]
    chosen = {"care": {field: option[field] for field in ("caregivers", "days", "start")}}
    booking = {"type": "admission", "patient": referred, "assignments": chosen}
    assert send(http, booking | {"id": "too soon"})["outcome"] == "rejected"
    on_its_day = booking | {"id": "on its day", "first_day": option["first_day"]}
    assert send(http, on_its_day)["outcome"] == "accepted"


def test_a_long_solve_blocks_neither_reads_nor_other_agencies(http, monkeypatch):
    http.put("/v1/agencies/south", json=north() | {"id": "south"})
    solving, release, decide = threading.Event(), threading.Event(), ledger.decide_and_apply

    def slowly(state, *rest):
        if state.settings.id == "north":
            solving.set()
            release.wait(60)
        return decide(state, *rest)

    monkeypatch.setattr(ledger, "decide_and_apply", slowly)
    http.post(f"{NORTH}/events", json=SICK)
    try:
        assert solving.wait(60)
        assert http.get(f"{NORTH}/visits").json()["visits"][0]["status"] == "planned"
        assert http.post(f"{NORTH}/quotes", json={"patient": patient("p")}).json()["options"]
        assert send(http, SICK, "/v1/agencies/south")["outcome"] == "applied"
        assert http.get(f"{NORTH}/events/s1").status_code == 202
    finally:
        release.set()
    assert send(http, SICK)["outcome"] == "applied"


def break_cover(monkeypatch, greedy_too):
    real = cover.cover_at_any_size

    def send_the_sick_one(request, params, budget):
        if params.method == "greedy" and not greedy_too:
            return real(request, params, budget)
        return Covered([replace(visit, team=("a",)) for visit in request.visits], 1)

    monkeypatch.setattr(cover, "cover_at_any_size", send_the_sick_one)


def test_a_solver_that_fails_degrades_to_the_greedy_answer(http, monkeypatch):
    break_cover(monkeypatch, greedy_too=False)
    monkeypatch.setattr(solve, "search", lambda *_: 1 / 0)
    assert send(http, SICK)["changes"][0]["visit"]["caregivers"] == ["b"]
    assert send(http, admission("p"))["outcome"] == "accepted"
    assert metric(http, "degraded_solves_total", cause="failed") == 2


def test_a_solver_that_overruns_gives_what_it_has(tmp_path):
    crowd = [patient(f"p{n}", need(days=WORKDAYS)) for n in range(40)]
    with served(tmp_path, agency([caregiver("a")], crowd), time_limit=1e-6) as http:
        assert 37 <= metric(http, "waiting_patients") <= 38
        assert metric(http, "degraded_solves_total", cause="overran") == 1


def test_an_answer_that_fails_the_checker_is_never_stored(http, monkeypatch):
    break_cover(monkeypatch, greedy_too=True)
    assert codes(send(http, SICK)) == ["internal_error"]
    assert metric(http, "failures_total", stage="decide") == 1
    assert send(http, admission("p"))["outcome"] == "accepted"


def test_input_past_a_limit_is_refused(http, monkeypatch):
    assert http.post(f"{NORTH}/events", content=b" " * (9 << 20)).status_code == 413
    assert (
        "32 levels" in http.post(f"{NORTH}/events", content=b"[" * 33 + b"]" * 33).json()["detail"]
    )
    assert send(http, admission("p", name="[" * 40 + '"'))["outcome"] == "accepted"
    many = admission("q", needs=[need(name=str(n)) for n in range(101)])
    assert "needs: may hold at most 100" in http.post(f"{NORTH}/events", json=many).json()["detail"]
    assert http.get(f"{NORTH}/visits?from=2000-01-01&to=2100-01-01").status_code == 422
    monkeypatch.setattr(ports, "MOST_UNDECIDED", 0)
    assert http.post(f"{NORTH}/events", json=SICK).status_code == 429


def test_a_restart_restores_everything_without_solving_and_catches_up(tmp_path):
    def everything(http):
        paths = ("", "/visits?from=2027-01-04&to=2027-01-31", "/waiting-list", "/events/s1")
        return [http.get(NORTH + path).json() for path in paths]

    with served(tmp_path, north()) as http:
        for event in (admission("p"), SICK, admission("w", needs=[need("09:00-10:00", "tue")])):
            send(http, event)
        before = everything(http)
    with served(tmp_path, agency([caregiver("other")])) as http:
        assert everything(http) == before
        assert metric(http, "solver_seconds_count") == 0
    with served(tmp_path, now="03-01 06:00") as http:
        assert everything(http)[1:] == before[1:]
        visits = http.get(f"{NORTH}/visits?from=2027-01-04&to=2027-12-31&patient=old").json()[
            "visits"
        ]
        assert (len(visits), visits[-1]["start"]) == (60, iso("03-26 09:00"))


def test_the_timed_job_moves_the_horizon_with_no_event(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "TICK_SECONDS", 0.05)
    with served(tmp_path, north()) as http:
        monkeypatch.setattr("daemon.runtime.clocks.SetClock.now", lambda _: instant("01-05 00:00"))
        assert until(
            lambda: http.get(f"{NORTH}/visits?from=2027-02-01&to=2027-02-01").json()["visits"]
        )


def test_the_last_date_that_can_be_sent_can_be_stored_and_read(http):
    send(http, {"id": "r", "type": "resignation", "caregiver": "a", "last_day": "2199-12-31"})
    assert "2200-01-01" in http.get(NORTH).text
