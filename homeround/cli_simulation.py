"""The commands of the simulator."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from homeround.cli_operations import AsJson
from homeround.cli_spreadsheets import Dates, Encoding, Ignored, reading_of

app = typer.Typer()


class PolicyName(StrEnum):
    GREEDY = "greedy"
    BATCH = "batch"
    LOOKAHEAD = "lookahead"


class BatchMethod(StrEnum):
    LBBD = "lbbd"
    LNS = "lns"


class Preset(StrEnum):
    HOSPICE = "hospice"
    HOME_HEALTH = "home-health"


class Kind(StrEnum):
    HOSPICE = "hospice"
    HOME_HEALTH = "home-health"
    HISTORY = "history"
    WEEKLY_STAFFING = "weekly-staffing"
    MULTI_SHIFT = "multi-shift"
    SUPPORTIVE_HOUSING = "supportive-housing"


def _a_number(value: float) -> float:
    if value != value:
        raise typer.BadParameter("must be a number")
    return value


def _factor(text: str) -> Any:
    return typer.Option(min=0, max=20, callback=_a_number, help=text)


AgencyFile = Annotated[Path, typer.Argument(help="An agency document, or an exported agency.")]
EventsFile = Annotated[
    Path, typer.Argument(help="An event file, an exported agency, or a table of stays.")
]
Absences = Annotated[Path | None, typer.Option(help="A table of absences.")]
Replications = Annotated[
    int, typer.Option(min=0, max=1000, help="Use this many histories generated like the given one.")
]
WarmUp = Annotated[int, typer.Option(min=0, help="Leave the first weeks out of the figures.")]


@app.command()
def simulate(
    agency: AgencyFile,
    events: EventsFile,
    policy: Annotated[
        list[PolicyName] | None, typer.Option(help="[default: greedy and lookahead]")
    ] = None,
    absences: Absences = None,
    replications: Replications = 0,
    warm_up_weeks: WarmUp = 0,
    seed: int = 0,
    batch_days: Annotated[int, typer.Option(min=1, max=28)] = 3,
    batch_method: BatchMethod = BatchMethod.LBBD,
    add_caregiver: Annotated[
        list[str] | None, typer.Option(metavar="ID|FILE", help="What if one like this were hired?")
    ] = None,
    remove_caregiver: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="What if this one left?")
    ] = None,
    referrals: Annotated[float, _factor("What if there were this many times as many?")] = 1.0,
    sickness: Annotated[float, _factor("What if there were this many times as much?")] = 1.0,
    retime: Annotated[
        bool, typer.Option("--retime", help="What if visits could change their time of day?")
    ] = False,
    retime_limit: Annotated[
        int | None,
        typer.Option(min=0, max=1440, metavar="MINUTES", help="The same, by at most this much."),
    ] = None,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: Ignored = None,
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(help="Also write the results to this file.")] = None,
    report: Annotated[Path | None, typer.Option(help="Also write an HTML report.")] = None,
) -> None:
    """Replay a history under each policy, and under a what-if."""
    from daemon.policy import Policy
    from domain.agency import Retiming
    from homeround.cli import simulate as simulating

    retiming = Retiming(limit_minutes=retime_limit) if retime or retime_limit is not None else None
    reading = reading_of(encoding, dates, ignored)
    study = simulating.study_of(
        agency, events, absences, reading, replications, warm_up_weeks, seed
    )
    scenarios = simulating.what_if(
        study.agency, add_caregiver or [], remove_caregiver or [], referrals, sickness, retiming
    )
    names = policy or [PolicyName.GREEDY, PolicyName.LOOKAHEAD]
    policies = [
        Policy(name.value, batch_days=batch_days, batch_method=batch_method.value) for name in names
    ]
    simulating.simulate(study, scenarios, policies, as_json, csv, report)


@app.command()
def capacity(
    agency: AgencyFile,
    events: EventsFile,
    kind: Annotated[
        list[str], typer.Option(metavar="ID|FILE", help="A kind of caregiver to hire.")
    ],
    target: Annotated[
        float,
        typer.Option(min=0, max=1, callback=_a_number, help="The share of referrals to admit."),
    ] = 0.9,
    most: Annotated[int, typer.Option(min=0, max=100, help="The most hires to try.")] = 10,
    policy: PolicyName = PolicyName.LOOKAHEAD,
    absences: Absences = None,
    replications: Replications = 0,
    warm_up_weeks: WarmUp = 0,
    seed: int = 0,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: Ignored = None,
    as_json: AsJson = False,
) -> None:
    """Find the fewest hires that reach an admission rate. Exits with 1 if none do."""
    from daemon.policy import Policy
    from homeround.cli import simulate as simulating

    reading = reading_of(encoding, dates, ignored)
    study = simulating.study_of(
        agency, events, absences, reading, replications, warm_up_weeks, seed
    )
    raise typer.Exit(
        0 if simulating.capacity(study, Policy(policy.value), kind, target, most, as_json) else 1
    )


@app.command()
def generate(
    kind: Kind,
    seed: int = 0,
    caregivers: Annotated[int, typer.Option(min=1, max=2000)] = 20,
    patients: Annotated[
        int | None, typer.Option(min=0, max=15_000, help="With a place.  [default: by the preset]")
    ] = None,
    new: Annotated[int, typer.Option(min=0, max=5000, help="Patients without a place.")] = 0,
    agency: Annotated[Path | None, typer.Option(help="For a history: whose it is.")] = None,
    preset: Annotated[
        Preset, typer.Option(help="For a history: what it is like.")
    ] = Preset.HOSPICE,
    fit: Annotated[
        Path | None,
        typer.Option(metavar="EVENTS", help="For a history: a real one to imitate instead."),
    ] = None,
    weeks: Annotated[int, typer.Option(min=1, max=1500)] = 26,
    load: Annotated[float, _factor("For a history: multiplies the referrals.")] = 1.0,
    size: Annotated[
        str | None, typer.Option(help="For a plan: one of its paper's.  [default: the largest]")
    ] = None,
) -> None:
    """Print a generated agency, a generated history for one, or a generated plan."""
    from homeround.cli import simulate as simulating

    if kind in (Kind.WEEKLY_STAFFING, Kind.MULTI_SHIFT, Kind.SUPPORTIVE_HOUSING):
        simulating.print_plan(kind.value, size, seed)
    elif kind != Kind.HISTORY:
        simulating.print_agency(kind.value, caregivers, patients, new, seed)
    elif agency is None:
        raise typer.BadParameter("a history needs --agency")
    else:
        simulating.print_history(agency, preset.value, fit, weeks, load, seed)
