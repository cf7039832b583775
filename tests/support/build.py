"""Short ways to write documents."""

from pathlib import Path

import pytest

from daemon.queries.solve_document import SolveOptions, solve_agency
from domain.documents.json import dump, parse_json, read_agency

WORKDAYS = "mon tue wed thu fri"
EVERY_DAY = "mon tue wed thu fri sat sun"
ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"

SHARED_IS_ABSENT = "the reference cases in ../shared are absent"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=SHARED_IS_ABSENT)


def shared_agency(name):
    return read_agency(parse_json((SHARED / "cases" / name).read_bytes()))


def solved(agency, method="auto", **options):
    """What `homeround solve --json` would print."""
    return dump(solve_agency(agency, SolveOptions(method=method, **options)))


def period(hours, days=WORKDAYS):
    opens, closes = hours.split("-")
    return {"days": days.split(), "from": opens, "to": closes}


def caregiver(name, /, hours="08:00-17:00", days=WORKDAYS, **more):
    return {
        "id": name,
        "start": "base",
        "skills": ["aide"],
        "shifts": [period(hours, days)],
        **more,
    }


def at(who, start, days="mon", **more):
    return {"caregivers": who.split(), "days": days.split(), "start": start, **more}


def need(window="09:00-12:00", days="mon", minutes=60, name="care", **more):
    """Due on every one of `days`, unless `per_week` or `order` says otherwise."""
    frequency = {} if "order" in more else {"per_week": len(days.split())}
    windows = [period(window, days)]
    return {
        "id": name,
        "skills": ["aide"],
        "minutes": minutes,
        "windows": windows,
        **frequency,
        **more,
    }


def patient(name, /, *needs, place="base", **more):
    return {"id": name, "place": place, "needs": list(needs) or [need()], **more}


def fixed(name, who, start, days="mon", window="08:00-17:00", minutes=60, place="base", **more):
    """A patient who has an assignment."""
    return patient(
        name, need(window, days, minutes, assignment=at(who, start, days)), place=place, **more
    )


def agency(caregivers, patients=(), legs=None, **more):
    """Places are no time apart, except for `legs` such as {"P>Q": 10}."""
    legs = {tuple(pair.split(">")): minutes for pair, minutes in (legs or {}).items()}
    places = sorted({"base", *(p["place"] for p in patients), *(p for pair in legs for p in pair)})
    return {
        "format": 1,
        "id": "north",
        "timezone": "America/New_York",
        "slot_minutes": 10,
        "caregivers": list(caregivers),
        "patients": list(patients),
        "travel": {
            "places": places,
            "minutes": [[legs.get((a, b), 0) for b in places] for a in places],
        },
        **more,
    }
