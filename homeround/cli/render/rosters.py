"""Rosters and staffing proposals in plain words, for a terminal."""

from adapters.spreadsheets.exports.rosters import LEGEND, roster_rows
from domain.documents.json import dump
from domain.documents.responses.rosters import RosterResult, StaffingProposal
from domain.fields import fields_of
from domain.rostering.problem import RosterProblem
from domain.wall_time import WEEKDAYS, clock_text
from homeround.cli.render.schedule import Document, bullets, one_line, say, table

DAYS_ACROSS, MOST_EXPLAINED = 5, 30


def planned(plan: RosterProblem, result: RosterResult) -> None:
    if result.objective is None:
        say(
            f"{plan.id}: no roster " + ("keeps the rules" if result.bound is None else "yet"),
            "bold",
        )
        bullets([*map(dump, result.reasons or ())])
        return
    proof = "proved optimal" if result.status == "optimal" else "not proved optimal"
    say(f"{plan.id}: {len(result.visits)} of {len(plan.visits)} visits covered, {proof}", "bold")
    scores = f"Objective {_number(result.objective)}, bound {_number(result.bound)}"
    say(f"{scores}; solved in {result.solve_seconds:.1f} s\n")
    header, *rows = ([*map(one_line, row)] for row in roster_rows(plan, result))
    for first in range(1, len(header), DAYS_ACROSS) if rows else ():
        columns = slice(first, first + DAYS_ACROSS)
        table(["", *header[columns]], [[row[0], *row[columns]] for row in rows])
        say()
    say(LEGEND + "\n")
    table(["Figure", "Value"], [[_words(k), _number(v)] for k, v in _figures(plan, result).items()])
    for visit in result.uncovered[:MOST_EXPLAINED]:
        say(f"\nUncovered: {visit.id}, of {visit.patient}", "bold")
        bullets([*map(dump, visit.reasons or ())])
    if more := result.uncovered[MOST_EXPLAINED:]:
        say(f"\nAlso uncovered (see --json): {', '.join(visit.id for visit in more)}")
    if runs := result.sensitivity:
        names = [term for level in plan.objective for term in level]
        say("\nWith one weight changed", "bold")
        table(
            ["Weight", "Times", *map(_words, names)],
            [
                [
                    _words(r.term),
                    f"{r.factor:g}",
                    *(_number(r.terms.get(n)) for n in names),
                ]
                for r in runs
            ],
        )


def proposed(proposal: StaffingProposal) -> None:
    if proposal.shifts:
        gains = f"admit {len(proposal.admitted)} and cover {len(proposal.covered)} visits"
        say(f"These shifts would {gains}", "bold")
        rows = [
            [
                shift.caregiver + " (agency)" * shift.agency,
                str(shift.day or f"every {' '.join(WEEKDAYS[day] for day in shift.days or ())}"),
                f"{clock_text(shift.start)}-{clock_text(shift.end)}",
            ]
            for shift in proposal.shifts
        ]
        table(["Caregiver", "When", "Hours"], rows)
    elif proposal.waiting or proposal.uncovered:
        say("No extra shift was found that would help.", "bold")
    else:
        say("Nobody waits, and every visit has someone.", "bold")
    for worker in proposal.agency_workers:
        say(f"{worker.id} needs the skills: {', '.join(worker.skills) or 'none'}")
    if not proposal.finished:
        say("Time ran out before everything was tried: raise --time-limit.")
    for entry in proposal.waiting[:MOST_EXPLAINED]:
        say(f"\nStill waiting: {entry.patient}", "bold")
        bullets([*map(dump, entry.reasons or ())])
    for visit in proposal.uncovered[:MOST_EXPLAINED]:
        say(
            f"\nStill uncovered: {visit.patient}, {visit.start:%Y-%m-%d %H:%M}",
            "bold",
        )
        bullets([*map(dump, visit.reasons or ())])
    if more := sum(len(own[MOST_EXPLAINED:]) for own in (proposal.waiting, proposal.uncovered)):
        say(f"\nAnd {more} more: see --json.")
    say("\nFree for emergencies", "bold")
    for day in proposal.reserve:
        names = ", ".join(day.caregivers) or "nobody"
        say(f"  {day.day:%a %d %b}: {names}")


def _figures(plan: RosterProblem, result: RosterResult) -> Document:
    terms: Document = {term: result.terms[term] for level in plan.objective for term in level}
    return terms | {
        name: value for name, value in fields_of(result.figures).items() if value is not None
    }


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.2f}".removesuffix(".00")
