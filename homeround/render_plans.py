"""Rosters and staffing proposals in plain words, for a terminal."""

from datetime import date

from adapters.spreadsheets.exports.rosters import LEGEND, roster_rows
from domain.rostering.problem import RosterProblem
from homeround.render import Document, bullets, one_line, say, table

DAYS_ACROSS, MOST_EXPLAINED = 5, 30


def planned(plan: RosterProblem, result: Document) -> None:
    if result["objective"] is None:
        say(
            f"{plan.id}: no roster " + ("keeps the rules" if result["bound"] is None else "yet"),
            "bold",
        )
        bullets(result["reasons"])
        return
    proof = "proved optimal" if result["status"] == "optimal" else "not proved optimal"
    say(f"{plan.id}: {len(result['visits'])} of {len(plan.visits)} visits covered, {proof}", "bold")
    scores = f"Objective {_number(result['objective'])}, bound {_number(result['bound'])}"
    say(f"{scores}; solved in {result['solve_seconds']:.1f} s\n")
    header, *rows = ([*map(one_line, row)] for row in roster_rows(plan, result))
    for first in range(1, len(header), DAYS_ACROSS) if rows else ():
        columns = slice(first, first + DAYS_ACROSS)
        table(["", *header[columns]], [[row[0], *row[columns]] for row in rows])
        say()
    say(LEGEND + "\n")
    table(["Figure", "Value"], [[_words(k), _number(v)] for k, v in _figures(plan, result).items()])
    for visit in result["uncovered"][:MOST_EXPLAINED]:
        say(f"\nUncovered: {visit['id']}, of {visit['patient']}", "bold")
        bullets(visit["reasons"])
    if more := result["uncovered"][MOST_EXPLAINED:]:
        say(f"\nAlso uncovered (see --json): {', '.join(visit['id'] for visit in more)}")
    if runs := result.get("sensitivity"):
        names = [term for level in plan.objective for term in level]
        say("\nWith one weight changed", "bold")
        table(
            ["Weight", "Times", *map(_words, names)],
            [
                [
                    _words(r["term"]),
                    f"{r['factor']:g}",
                    *(_number(r["terms"].get(n)) for n in names),
                ]
                for r in runs
            ],
        )


def proposed(proposal: Document) -> None:
    if proposal["shifts"]:
        gains = f"admit {len(proposal['admitted'])} and cover {len(proposal['covered'])} visits"
        say(f"These shifts would {gains}", "bold")
        rows = [
            [
                shift["caregiver"] + " (agency)" * shift["agency"],
                shift.get("day") or f"every {' '.join(shift['days'])}",
                f"{shift['from']}-{shift['to']}",
            ]
            for shift in proposal["shifts"]
        ]
        table(["Caregiver", "When", "Hours"], rows)
    elif proposal["waiting"] or proposal["uncovered"]:
        say("No extra shift was found that would help.", "bold")
    else:
        say("Nobody waits, and every visit has someone.", "bold")
    for worker in proposal["agency_workers"]:
        say(f"{worker['id']} needs the skills: {', '.join(worker['skills']) or 'none'}")
    if not proposal["finished"]:
        say("Time ran out before everything was tried: raise --time-limit.")
    for entry in proposal["waiting"][:MOST_EXPLAINED]:
        say(f"\nStill waiting: {entry['patient']}", "bold")
        bullets(entry["reasons"])
    for visit in proposal["uncovered"][:MOST_EXPLAINED]:
        say(
            f"\nStill uncovered: {visit['patient']}, {visit['start'][:16].replace('T', ' ')}",
            "bold",
        )
        bullets(visit["reasons"])
    if more := sum(len(proposal[kind][MOST_EXPLAINED:]) for kind in ("waiting", "uncovered")):
        say(f"\nAnd {more} more: see --json.")
    say("\nFree for emergencies", "bold")
    for day in proposal["reserve"]:
        names = ", ".join(day["caregivers"]) or "nobody"
        say(f"  {date.fromisoformat(day['day']):%a %d %b}: {names}")


def _figures(plan: RosterProblem, result: Document) -> Document:
    terms = {term: result["terms"][term] for level in plan.objective for term in level}
    return terms | {name: value for name, value in result["figures"].items() if value is not None}


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.2f}".removesuffix(".00")
