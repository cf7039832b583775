"""Rosters and staffing proposals."""

from collections.abc import Sequence

from adapters.spreadsheets.exports.rosters import LEGEND, roster_rows
from domain.documents.responses.rosters import (
    ProposedShift,
    RosterResult,
    SensitivityRun,
    StaffingProposal,
    UncoveredVisit,
)
from domain.fields import fields_of
from domain.rostering.problem import RosterProblem, Term
from domain.wall_time import WEEKDAYS, clock_text
from homeround.cli.render.terminal import one_line, print_reasons, print_table, say

DAYS_ACROSS = 5
"""A roster of more days is printed as several tables."""
MOST_EXPLAINED = 30


def print_roster(problem: RosterProblem, result: RosterResult) -> None:
    if result.objective is None:
        verdict = "no roster keeps the rules" if result.bound is None else "no roster yet"
        say(f"{problem.id}: {verdict}", "bold")
        print_reasons(result.reasons)
        return
    proof = "proved optimal" if result.status == "optimal" else "not proved optimal"
    covered = f"{len(result.visits)} of {len(problem.visits)} visits covered"
    say(f"{problem.id}: {covered}, {proof}", "bold")
    scores = f"Objective {_number(result.objective)}, bound {_number(result.bound)}"
    say(f"{scores}; solved in {result.solve_seconds:.1f} s\n")
    if result.reasons:
        print_reasons(result.reasons)
    _print_shifts(problem, result)
    terms = [term for level in problem.objective for term in level]
    _print_figures(terms, result)
    _print_uncovered(result.uncovered)
    if result.sensitivity:
        _print_sensitivity(terms, result.sensitivity)


def _print_shifts(problem: RosterProblem, result: RosterResult) -> None:
    header, *rows = ([one_line(cell) for cell in row] for row in roster_rows(problem, result))
    if rows:
        for first in range(1, len(header), DAYS_ACROSS):
            days = slice(first, first + DAYS_ACROSS)
            print_table(["", *header[days]], [[row[0], *row[days]] for row in rows])
            say()
    say(LEGEND + "\n")


def _print_figures(terms: Sequence[Term], result: RosterResult) -> None:
    values: dict[str, float] = {term: result.terms[term] for term in terms}
    for name, value in fields_of(result.figures).items():
        if value is not None:
            values[name] = value
    rows = [[_words(name), _number(value)] for name, value in values.items()]
    print_table(["Figure", "Value"], rows)


def _print_uncovered(visits: Sequence[UncoveredVisit]) -> None:
    for visit in visits[:MOST_EXPLAINED]:
        say(f"\nUncovered: {visit.id}, of {visit.patient}", "bold")
        print_reasons(visit.reasons)
    if others := visits[MOST_EXPLAINED:]:
        say(f"\nAlso uncovered (see --json): {', '.join(visit.id for visit in others)}")


def _print_sensitivity(terms: Sequence[Term], runs: Sequence[SensitivityRun]) -> None:
    say("\nWith one weight changed", "bold")
    rows = [
        [_words(run.term), f"{run.factor:g}", *(_number(run.terms.get(term)) for term in terms)]
        for run in runs
    ]
    print_table(["Weight", "Times", *map(_words, terms)], rows)


def print_proposal(proposal: StaffingProposal) -> None:
    if proposal.shifts:
        gains = f"admit {len(proposal.admitted)} and cover {len(proposal.covered)} visits"
        say(f"These shifts would {gains}", "bold")
        print_table(["Caregiver", "When", "Hours"], map(_shift_row, proposal.shifts))
    elif proposal.waiting or proposal.uncovered:
        say("No extra shift was found that would help.", "bold")
    else:
        say("Nobody waits, and every visit has someone.", "bold")
    for worker in proposal.agency_workers:
        traits = f", and the traits: {', '.join(worker.traits)}" if worker.traits else ""
        say(f"{worker.id} needs the skills: {', '.join(worker.skills) or 'none'}{traits}")
    if not proposal.finished:
        say("Time ran out before everything was tried: raise --time-limit.")
    _print_still_open(proposal)
    say("\nFree for emergencies", "bold")
    for reserve in proposal.reserve:
        say(f"  {reserve.day:%a %d %b}: {', '.join(reserve.caregivers) or 'nobody'}")


def _shift_row(shift: ProposedShift) -> list[str]:
    who = f"{shift.caregiver} (agency)" if shift.agency else shift.caregiver
    weekdays = " ".join(WEEKDAYS[day] for day in shift.days or ())
    when = shift.day.isoformat() if shift.day else f"every {weekdays}"
    if shift.weeks:
        when = f"{weekdays} of week {', '.join(map(str, shift.weeks))}"
    return [who, when, f"{clock_text(shift.start)}-{clock_text(shift.end)}"]


def _print_still_open(proposal: StaffingProposal) -> None:
    for entry in proposal.waiting[:MOST_EXPLAINED]:
        say(f"\nStill waiting: {entry.patient}", "bold")
        print_reasons(entry.reasons)
    for visit in proposal.uncovered[:MOST_EXPLAINED]:
        say(f"\nStill uncovered: {visit.patient}, {visit.start:%Y-%m-%d %H:%M}", "bold")
        print_reasons(visit.reasons or ())
    left_out = len(proposal.waiting[MOST_EXPLAINED:]) + len(proposal.uncovered[MOST_EXPLAINED:])
    if left_out:
        say(f"\nAnd {left_out} more: see --json.")


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:,.2f}".removesuffix(".00")
