"""The commands that a recording runs with a release, and the files that they read.

Each runs in a folder of its own, with those files, the archives, and the database as
`homeround.db`. `{url}` is a daemon on another copy, `{kafka}` a broker, and `{closed}` a port that
the test holds and does not listen on.
"""

import json

from tests.releases import story
from tests.support import rosters
from tests.support.build import agency, caregiver, fixed, need, patient


def _as_lines(documents):
    return "".join(json.dumps(document) + "\n" for document in documents)


_FITS = patient("fits", need("09:00-10:00", "tue"), place="east")
_NEEDS_A_MOVE = patient("needs-a-move", need("09:00-12:00", "mon", 120), matching_costs={"a": 0})
_SMALL = agency(
    [caregiver("a", "08:00-12:00", "mon tue")],
    [
        fixed("old", "a", "10:00", window="09:00-12:00"),
        _FITS,
        _NEEDS_A_MOVE,
        patient("no-shift", need("09:00-12:00", "sat")),
    ],
    {"base>east": 10, "east>base": 10},
)
_CLASH = agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "09:30")])
_HISTORY = [
    story.event(f"h{day}", "admission", f"01-{day:02} 12:00", patient=patient(f"r{day}", care))
    for day, care in [(4, need("08:00-09:00", "tue")), (12, need("11:00-12:00", "tue"))]
] + [
    story.event("h20", "discharge", "01-20 18:00", patient="r4"),
    story.absence("h25", "sick_call", "01-25 06:00", "a", "01-25 06:00", "01-26 00:00"),
]
_ROSTER_PROBLEM = rosters.plan(
    [rosters.worker("a"), rosters.worker("b", skills=["nurse"], cost=150)],
    [
        rosters.visit("v"),
        rosters.visit("w", "10:00-11:00", skills=["nurse"]),
        rosters.visit("too-late", "20:00-21:00"),
    ],
    days=1,
    work_time="whole_shift",
    objective=[{"staff_cost": 1, "working_minutes": 1}],
)

INPUTS = {
    "agency.json": json.dumps(_SMALL),
    "clash.json": json.dumps(_CLASH),
    "referral.json": json.dumps({"patient": patient("asks", need("08:00-09:00"))}),
    "hire.json": json.dumps(caregiver("b", days="mon tue sat")),
    "history.jsonl": _as_lines(_HISTORY),
    "events.jsonl": _as_lines([{"id": "sent", "type": "retiming_change"}]),
    "plan.json": json.dumps(_ROSTER_PROBLEM),
    "patients.csv": (
        "id,name,latitude,longitude,skills,minutes,per_week,days,from,to,first_day,colour\n"
        "101,Example,40.45,-80.01,aide,60,2,Mon-Fri,08:00,12:00,03/04/2027,blue\n"
    ),
    "caregivers.csv": (
        "id,latitude,longitude,skills,days,from,to,max_weekly_hours\n"
        "c1,40.44,-80.02,aide,Mon-Fri,08:00,16:00,37.5\n"
    ),
    "travel.csv": "seconds,c1,101\nc1,0,300\n101,420,0\n",
    "visits.csv": (
        "id,patient,day,minutes,from,to,latitude,longitude,colour\n"
        "v1,101,03/04/2027,60,09:00,10:00,40.45,-80.01,blue\n"
    ),
    "shifts.csv": "id,latitude,longitude,from,to,optional\nc1,40.44,-80.02,08:00,12:00,yes\n",
    "stays.csv": (
        "patient,referral_date,discharge_date,place,minutes,per_week,days,from,to,colour\n"
        "s1,12/01/2027,02/02/2027,base,60,1,mon,08:00,09:00,blue\n"
    ),
    "absences.csv": "caregiver,first_day,last_day\na,2027-01-11,2027-01-11\n",
}
GENERATED_INPUTS = {
    "generated.json": "generate home-health --caregivers 1 --patients 2",
    "generated.jsonl": "generate history --agency generated.json --preset home-health --weeks 12",
}
"""The release makes these files itself, with these commands."""

READING = "--encoding cp1252 --dates dmy --ignore-column colour"
STUDY = f"stays.csv --absences absences.csv --warm-up-weeks 1 --seed 1 {READING} --json"
TABLES = "--patients patients.csv --caregivers caregivers.csv --timezone Europe/London"


def command(
    line, *pins, exits=0, prints=None, writes=(), mentions=(), stdin=None, long=False, **settings
):
    """The exit status, and the words that the output `mentions`, are always pinned.

    `prints` is the kind of file on standard output, where that is for programs. Each further
    keyword is a setting, so `db="x"` sets `HOMEROUND_DB`.
    """
    return {
        "line": line,
        "exits": exits,
        "settings": {f"HOMEROUND_{name.upper()}": value for name, value in settings.items()},
        "stdin": stdin,
        "prints": prints or (".jsonl" if "--json" in line else None),
        "writes": list(writes),
        "mentions": list(mentions),
        "pins": ["status", "mentions", *pins],
        "long": long,
    }


def printed(*names):
    """Pins for these fields of each JSON line."""
    return [f"printed[].{name}" for name in names]


def commands(tokens, token_id):
    return [
        *_solving(),
        *_spreadsheets(tokens),
        *_rostering(tokens),
        *_simulation(),
        *_operations(tokens, token_id),
        *_settings(),
    ]


def _solving():
    answer = printed("status", "accepted", "bound", "refused[].patient", "travel_minutes")
    return [
        command(
            "solve agency.json clash.json --json --time-limit 100 --seed 1 --travel-effort 2",
            *answer,
            *printed("assignments[].start", "conflicts[].code", "refused[].reasons[].code"),
        ),
        *(
            command(f"solve agency.json --json --method {method}", *answer, long=True)
            for method in ("auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check")
        ),
        command(
            "solve - --json --retime --retime-limit 60",
            *answer,
            *printed("moved[].patient", "moved[].from"),
            stdin="agency.json",
        ),
        command(
            "solve agency.json --json --objective weighted",
            *printed("accepted", "objective", "objective_bound"),
            long=True,
        ),
        command("solve agency.json", mentions=["fits", "no-shift"], long=True),
        command("solve history.jsonl", exits=2, mentions=["history.jsonl"]),
        command("check clash.json --json", "printed", exits=1),
        command("check clash.json", exits=1, long=True),
        command(
            f"quote agency.json referral.json --now {story.OPENED} --json",
            *printed("options[].caregivers", "options[].start", "options[].days"),
        ),
        command("warm-up", long=True),
        command("warm-up --planner", long=True),
        command("demo --once --port 0", long=True),
    ]


def _spreadsheets(tokens):
    templates = [
        f"blank/{name}.{ending}"
        for name in ("patients", "caregivers", "travel")
        for ending in ("csv", "xlsx")
    ]
    return [
        command("templates blank", writes=templates),
        command(f"import {TABLES} {READING}", "printed", prints=".json", long=True),
        command(
            f"import {TABLES} {READING} --travel travel.csv --travel-unit seconds --id east "
            "--name East --slot-minutes 15 --speed-kmh 20 -o east.json",
            "files",
            writes=["east.json"],
        ),
        command(
            f"import {TABLES} {READING} --output a.json", "files", writes=["a.json"], long=True
        ),
        command("show agency.json --day 2027-01-04", mentions=["old", "10:00"], long=True),
        command(
            "show north --db sqlite:///homeround.db --day 2027-01-19 --week -o week.csv",
            "files",
            writes=["week.csv"],
        ),
        command(
            "show north --url {url} --week --caregiver a1 --patient covered --output week.xlsx",
            "files",
            writes=["week.xlsx"],
            token=tokens["desk"],
        ),
    ]


def _rostering(tokens):
    covered = printed("visits[].id", "uncovered[].id")
    proposal = printed("admitted", "finished")
    return [
        command(
            "plan plan.json --json --time-limit 100 --seed 1 -o roster.xlsx --chart roster.svg",
            *covered,
            *printed("status", "objective", "bound", "terms", "shifts[].caregiver"),
            writes=["roster.xlsx", "roster.svg"],
        ),
        *(
            command(f"plan plan.json --json --method {method}", *covered, long=True)
            for method in ("auto", "cp-sat", "flow-ilp", "lbbd", "alr")
        ),
        command("plan plan.json --json --method pgreedy --time-limit 2", *covered, long=True),
        command("plan plan.json --json --method milp --inequalities 1,3", *covered, long=True),
        command(
            "plan plan.json --json --sensitivity --prefer balance --prefer same-nurse",
            *printed("sensitivity[].term", "sensitivity[].factor"),
            long=True,
        ),
        command(
            "plan visits.csv --caregivers shifts.csv --travel travel.csv --travel-unit seconds "
            f"--speed-kmh 20 --preset weekly-staffing {READING} --output roster.csv --json",
            *printed("status", "objective", "visits[].day"),
            writes=["roster.csv"],
            long=True,
        ),
        command(
            f"staffing agency.json --now {story.OPENED} --shift 09:00-12:00 --agency-workers 1 "
            "--time-limit 60 --events extra.jsonl --json",
            *proposal,
            writes=["extra.jsonl"],
        ),
        command(
            f"staffing north --db sqlite:///homeround.db --now {story.REOPENED}",
            mentions=["09:00"],
            long=True,
        ),
        command("staffing north --url {url} --json", long=True, token=tokens["desk"]),
    ]


def _simulation():
    figures = printed("policy", "referrals", "admitted", "care_minutes", "violations")
    return [
        command(
            "simulate agency.json history.jsonl --policy greedy --policy batch --policy lookahead "
            "--batch-days 2 --batch-method lns --json --csv figures.csv --report report.html",
            *printed("policy", "referrals", "violations"),
            writes=["figures.csv", "report.html"],
        ),
        command(
            f"simulate agency.json {STUDY} --policy greedy --add-caregiver hire.json "
            "--remove-caregiver a --retime --retime-limit 30",
            *figures,
            long=True,
        ),
        command(
            "simulate generated.json generated.jsonl --policy greedy --replications 2 "
            "--referrals 1.5 --sickness 2 --add-caregiver c1 --json",
            *printed("policy", "violations"),
            long=True,
        ),
        command("simulate north.jsonl north.jsonl --policy greedy --json", *printed("policy")),
        command(
            f"capacity agency.json {STUDY} --kind a --kind hire.json --target 0.5 --most 1 "
            "--policy greedy --replications 0",
            long=True,
        ),
        command("generate hospice --seed 1 --caregivers 2 --patients 2 --new 1", prints=".json"),
        command("generate home-health --caregivers 1 --patients 1", prints=".json", long=True),
        command(
            "generate history --agency generated.json --preset home-health --weeks 2 --load 2",
            prints=".jsonl",
            long=True,
        ),
        command(
            "generate history --agency generated.json --fit generated.jsonl --weeks 8",
            prints=".jsonl",
            long=True,
        ),
        *(
            command(f"generate {kind} --size {size}", mentions=[f'"{kind}"'], long=True)
            for kind, size in [
                ("weekly-staffing", "nurse22"),
                ("multi-shift", "A-1-4-2-15-20"),
                ("supportive-housing", "small"),
            ]
        ),
    ]


def _operations(tokens, token_id):
    database = "--db sqlite:///homeround.db"
    writer = tokens["owner"]
    return [
        command(
            "send events.jsonl --url {url} --agency south --wait",
            *printed("event", "outcome", "sender"),
            prints=".jsonl",
            token=writer,
        ),
        command("send events.jsonl --agency south", url="{url}", token=writer, long=True),
        command(
            "send events.jsonl --agency south --url {url}",
            exits=1,
            token=tokens["revoked"],
            long=True,
        ),
        command(f"token list {database}", mentions=[token_id, "front-desk", "revoked"]),
        command(f"token revoke {token_id} {database}", long=True),
        command(f"token create --agency north --scope write --name desk {database}", prints=".txt"),
        command("token create --all-agencies --scope read", prints=".txt", long=True),
        command(f"backup all.gz {database}", writes=["all.gz"], long=True),
        command(f"export south -o south.jsonl {database}", writes=["south.jsonl"]),
        command("export south --output south.jsonl", writes=["south.jsonl"], long=True),
        command("export south", prints=".jsonl", long=True),
        command(f"restore north.jsonl {database}", exits=2, mentions=["north"], long=True),
        command(f"erase south left {database}"),
        command("erase south old", exits=2, long=True),
        command("send events.jsonl --kafka {kafka} --agency south", long=True),
        command("dead-letters list --kafka {kafka} --all --json", *printed("code"), long=True),
        command("dead-letters resubmit --kafka {kafka}", long=True),
        command("dead-letters dismiss --kafka {kafka}", long=True),
    ]


def _settings():
    """A setting that is refused by name is still read. `test_commands` starts a daemon on them."""
    checked = (
        "port now time_limit policy batch_days batch_method retention_days log_level lease_seconds "
        "kafka kafka_events_topic kafka_decisions_topic kafka_dead_letter_topic kafka_group "
        "kafka_tls kafka_ca_file kafka_cert_file kafka_key_file kafka_sasl_mechanism"
    )
    wrong = dict.fromkeys(checked.split(), "not valid")
    names = [f"HOMEROUND_{name.upper()}" for name in wrong]
    listing = "dead-letters list --kafka {closed}"
    return [
        command("serve", exits=2, mentions=names, **wrong),
        command(
            "serve --port 0", exits=2, mentions=["missing.json"], agency="agency.json:missing.json"
        ),
        command(listing, exits=2, mentions=["PASSWORD"], kafka_username="only", long=True),
        command(listing, exits=2, mentions=["USERNAME"], kafka_password="only", long=True),
    ]
