"""Results in plain words, for a terminal. Users' text is never read as markup."""

import sys
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

Document = dict[str, Any]

_console = Console(markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str | None = None) -> None:
    _console.print(text, style=style, soft_wrap=True)


def one_line(text: str) -> str:
    """Nothing in a name can move the cursor or change the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def notes(texts: list[str]) -> None:
    for text in texts:
        print(f"note: {one_line(text)}", file=sys.stderr)


def table(headers: list[str], rows: list[list[str]]) -> None:
    grid = Table(box=None, pad_edge=False)
    for header in headers:
        grid.add_column(header, overflow="fold")
    for row in rows:
        grid.add_row(*row)
    _console.print(grid)


def solved(path: Path, result: Document) -> None:
    accepted, refused = result["accepted"], result["refused"]
    proof = (
        "proved optimal"
        if result["status"] == "optimal"
        else f"not proved optimal (bound {result.get('objective_bound', result['bound'])})"
    )
    count = f"{len(accepted)} of {len(accepted) + len(refused)}"
    say(f"{path}: {count} new patients accepted, {proof}", "bold")
    if "objective" in result:
        say(f"Priorities less matching costs: {result['objective']}")
    travel, seconds = result["travel_minutes"], result["solve_seconds"]
    say(f"{travel} minutes of travel a week; solved in {seconds:.2f} s")
    if new := [_assignment(a) for a in result["assignments"] if a["patient"] in accepted]:
        say()
        table(["Patient", "Need", "Caregivers", "Days", "Start"], new)
    if result["moved"]:
        say()
        table(
            ["Moved", "Need", "From", "To"],
            [[m["patient"], m["need"], m["from"], m["to"]] for m in result["moved"]],
        )
    for refusal in refused:
        say(f"\nRefused: {refusal['patient']}", "bold")
        bullets(refusal["reasons"])
    if result["conflicts"]:
        say("\nRules that the existing assignments already break", "bold")
        bullets(result["conflicts"])
    say()


def quoted(answer: Document) -> None:
    if answer["options"]:
        rows = [
            [
                str(rank),
                *_assignment(a)[1:],
                a["first_day"],
                f"{option['added_travel_minutes']:+} min",
            ]
            for rank, option in enumerate(answer["options"], 1)
            for a in option["assignments"]
        ]
        table(["Option", "Need", "Caregivers", "Days", "Start", "From", "Weekly travel"], rows)
        for move in answer["options"][0]["moved"]:
            say(f"{move['patient']} would move from {move['from']} to {move['to']}.")
        return
    say("There is no place for this patient.", "bold")
    bullets(answer["reasons"])
    if answer["suggestions"]:
        say("\nThe smallest changes that would work", "bold")
    for suggestion in answer["suggestions"]:
        offers = "; ".join(
            " ".join(_assignment(a)[2:]) for a in suggestion["option"]["assignments"]
        )
        say(f"  - {suggestion['text']} ({offers})")


def decided(decision: Document) -> None:
    """Repeating visits are summed up by patient; cover is told visit by visit."""
    series: dict[tuple[str, str], list[Document]] = defaultdict(list)
    for change in decision["changes"]:
        if change["change"] in ("booked", "cancelled"):
            series[change["change"], change["visit"]["patient"]].append(change["visit"])
    for (kind, patient), visits in sorted(series.items(), key=lambda s: s[0][0] == "booked"):
        first = _start(visits[0])
        if kind == "cancelled":
            say(f"  {patient}: {len(visits)} visits are cancelled, from {first:%a %d %b}.")
            continue
        days = ", ".join(
            f"{day:%a}"
            for _, day in sorted({_start(v).weekday(): _start(v) for v in visits}.items())
        )
        origin = " comes off the waiting list and" if decision["outcome"] != "accepted" else ""
        team = " and ".join(visits[-1]["caregivers"])
        when = f"on {days} at {first:%H:%M}, from {first:%a %d %b}"
        say(f"  {patient}{origin} is booked with {team} {when}.")
    for change in decision["changes"]:
        if change["change"] not in ("booked", "cancelled"):
            say(f"  {_repair(change)}")
    if decision["outcome"] in ("waitlisted", "rejected"):
        say("  Put on the waiting list:" if decision["outcome"] == "waitlisted" else "  Rejected:")
    bullets(decision["reasons"], indent=4)


def _repair(change: Document) -> str:
    visit, was = change["visit"], _start(change.get("was") or change["visit"])
    subject = f"{visit['patient']}, {was:%a %H:%M}"
    if visit["status"] == "uncovered":
        return f"{subject}: nobody can go."
    when = "at the same time" if _start(visit) == was else f"on {_start(visit):%a at %H:%M}"
    return f"{subject}: {' and '.join(visit['caregivers'])} goes, {when}."


def _start(visit: Document) -> datetime:
    return datetime.fromisoformat(visit["start"])


def _assignment(a: Document) -> list[str]:
    return [a["patient"], a["need"], ", ".join(a["caregivers"]), " ".join(a["days"]), a["start"]]


def bullets(reasons: list[Document], indent: int = 2) -> None:
    several = len({reason.get("need") for reason in reasons}) > 1
    for reason in reasons:
        need = f"({reason['need']}) " if several and "need" in reason else ""
        say(f"{' ' * indent}- {need}{reason['text']}")
