"""`simulate`: what each policy would have made of an agency's history."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from daemon.policy import PolicyName
from domain.documents.json import load
from domain.fields import Name, Whole, record
from homeround.api.documents import DocumentOrPath, PathText
from homeround.api.history_input import EventsOrPath, read_history
from homeround.api.options import DateOrderName, reading_of
from homeround.api.solver import load_solver
from homeround.api.studies import (
    ONE_OR_MANY,
    USUAL_POLICIES,
    BatchMethodName,
    ComparisonArguments,
    PolicyComparison,
    StudyArguments,
    study_of,
)
from simulation.results import SimulationResult
from simulation.runner import Runner


@record
class _SimulateArguments:
    """The options that say how to read the input, and how many processes to use."""

    absences: Path | None
    encoding: Name | None
    dates: DateOrderName | None
    ignore_column: Annotated[tuple[Name, ...], ONE_OR_MANY]
    processes: Annotated[Whole, Field(ge=1)]


def simulate(
    agency: DocumentOrPath,
    events: EventsOrPath,
    *,
    policy: PolicyName | Sequence[PolicyName] = USUAL_POLICIES,
    absences: PathText | None = None,
    replications: int = 0,
    warm_up_weeks: int = 0,
    seed: int = 0,
    batch_days: int | None = None,
    batch_method: BatchMethodName | None = None,
    add_caregiver: DocumentOrPath | Sequence[DocumentOrPath] = (),
    remove_caregiver: str | Sequence[str] = (),
    referrals: float = 1.0,
    sickness: float = 1.0,
    retime: bool = False,
    retime_limit: int | None = None,
    encoding: str | None = None,
    dates: DateOrderName | None = None,
    ignore_column: str | Sequence[str] = (),
    csv: PathText | None = None,
    report: PathText | None = None,
    processes: int = 1,
) -> list[SimulationResult]:
    """Replay a history under each policy, as `homeround simulate` does.

    `events` is a list of events, or the path of an event file, an exported agency or a table of
    stays. There is a result for each policy, and with a what-if a second one for each after those.
    More than one of `processes` needs the script's `if __name__ == "__main__"` guard.
    Raises `BadInput` for a fault in the input or an option.
    """
    measured = load(
        StudyArguments,
        {"replications": replications, "warm_up_weeks": warm_up_weeks, "seed": seed},
    )
    compared = load(
        ComparisonArguments,
        {
            "policy": policy,
            "batch_days": batch_days,
            "batch_method": batch_method,
            "add_caregiver": add_caregiver,
            "remove_caregiver": remove_caregiver,
            "referrals": referrals,
            "sickness": sickness,
            "retime": retime,
            "retime_limit": retime_limit,
            "csv": csv,
            "report": report,
        },
    )
    other = load(
        _SimulateArguments,
        {
            "absences": absences,
            "encoding": encoding,
            "dates": dates,
            "ignore_column": ignore_column,
            "processes": processes,
        },
    )
    reading = reading_of(other.encoding, other.dates, other.ignore_column)
    study = study_of(*read_history(agency, events, other.absences, reading), measured)
    comparison = PolicyComparison.of(study, compared)
    load_solver()
    results = comparison.run(Runner(other.processes))
    comparison.write_files(results)
    return results
