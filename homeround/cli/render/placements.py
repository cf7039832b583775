"""The results of `solve`, `check` and `quote`."""

from pathlib import Path

from domain.documents.responses.placements import (
    AssignmentResponse,
    Conflicts,
    Quote,
    SolveResult,
)
from homeround.cli.render.terminal import print_reasons, print_table, say


def print_solved(path: Path, result: SolveResult) -> None:
    applicants = len(result.accepted) + len(result.refused)
    count = f"{len(result.accepted)} of {applicants}"
    say(f"{path}: {count} new patients accepted, {_proof(result)}", "bold")
    if result.objective is not None:
        say(f"Priorities less matching costs: {result.objective}")
    travel = round(result.travel_minutes, 1)
    say(f"{travel} minutes of travel a week; solved in {result.solve_seconds:.2f} s")
    if result.accepted:
        say("The proof is about who is accepted. Travel is kept low, but not proved the least.")
    new = [assignment for assignment in result.assignments if assignment.patient in result.accepted]
    if new:
        say()
        rows = [[each.patient, each.need, *_who_and_when(each)] for each in new]
        print_table(["Patient", "Need", "Caregivers", "Days", "Start"], rows)
    if result.moved:
        say()
        rows = [[move.patient, move.need, move.old_start, move.new_start] for move in result.moved]
        print_table(["Moved", "Need", "From", "To"], rows)
    for refusal in result.refused:
        say(f"\nRefused: {refusal.patient}", "bold")
        print_reasons(refusal.reasons)
    if result.conflicts:
        say("\nRules that the existing assignments already break", "bold")
        print_reasons(result.conflicts)
    say()


def print_conflicts(result: Conflicts) -> None:
    lines = [f"{conflict.text} [{conflict.code}]" for conflict in result.conflicts]
    say("\n".join(lines) or "No rule is broken.")


def print_quote(quote: Quote) -> None:
    if quote.options:
        _print_options(quote)
        return
    say("There is no place for this patient.", "bold")
    print_reasons(quote.reasons)
    if quote.suggestions:
        say("\nThe smallest changes that would work", "bold")
    for suggestion in quote.suggestions:
        places = (" ".join(_who_and_when(each)) for each in suggestion.option.assignments)
        say(f"  - {suggestion.text} ({'; '.join(places)})")


def _print_options(quote: Quote) -> None:
    rows = [
        [
            str(rank),
            assignment.need,
            *_who_and_when(assignment),
            str(assignment.first_day or ""),
            f"{round(option.added_travel_minutes, 1):+} min",
        ]
        for rank, option in enumerate(quote.options, 1)
        for assignment in option.assignments
    ]
    print_table(["Option", "Need", "Caregivers", "Days", "Start", "From", "Weekly travel"], rows)
    for move in quote.options[0].moved:
        say(f"{move.patient} would move from {move.old_start} to {move.new_start}.")


def _proof(result: SolveResult) -> str:
    if result.status == "optimal":
        return "proved optimal"
    bound = result.bound if result.objective_bound is None else result.objective_bound
    return f"not proved optimal (bound {bound})"


def _who_and_when(assignment: AssignmentResponse) -> list[str]:
    days = " ".join(assignment.days)
    if weeks := assignment.weeks:
        noun = "week" if len(weeks) == 1 else "weeks"
        days += f" ({noun} {', '.join(map(str, weeks))})"
    return [", ".join(assignment.caregivers), days, assignment.start]
