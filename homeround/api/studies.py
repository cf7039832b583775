"""Turns the simulator's options into a study and runs it, for the function and the commands."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from daemon.policy import Policy, PolicyName
from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.faults import Fault
from domain.documents.json import BadInput, dump, load, read_agency
from domain.fields import Number, Whole, record
from homeround.api.documents import Argument
from homeround.api.options import BadOption, RetimeOptions
from simulation import report
from simulation.experiments import Study, compare
from simulation.generators.fitting import TooLittleHistory
from simulation.replay import History
from simulation.results import SimulationResult
from simulation.runner import Runner
from simulation.scenarios import Scenario, hires

BatchMethodName = Literal["lbbd", "lns"]
USUAL_POLICIES: tuple[PolicyName, ...] = ("greedy", "lookahead")


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | os.PathLike | Mapping) else value


ONE_OR_MANY = BeforeValidator(_as_list)
"""An option that a command takes several times may be given as one value, or as a list."""
_Factor = Annotated[Number, Field(ge=0, le=20)]


@record
class StudyArguments:
    """The options that say how a history is measured. `capacity` has them too."""

    replications: Annotated[Whole, Field(ge=0, le=1000)]
    warm_up_weeks: Annotated[Whole, Field(ge=0)]
    seed: Whole


@record
class ComparisonArguments(RetimeOptions):
    """The options that say what is compared, and which files the results are written to."""

    policy: Annotated[tuple[PolicyName, ...], Field(min_length=1), ONE_OR_MANY]
    batch_days: Annotated[Whole, Field(ge=1, le=28)] | None
    batch_method: BatchMethodName | None
    add_caregiver: Annotated[tuple[Any, ...], ONE_OR_MANY]
    remove_caregiver: Annotated[tuple[str, ...], ONE_OR_MANY]
    referrals: _Factor
    sickness: _Factor
    csv: Path | None
    report: Path | None


def study_of(agency: Agency, history: History, arguments: StudyArguments) -> Study:
    warm_up_days = 7 * arguments.warm_up_weeks
    if warm_up_days and warm_up_days >= history.days:
        raise BadOption("warm_up_weeks", "leaves none of the history to measure")
    return Study(agency, history, arguments.replications, warm_up_days, arguments.seed)


@dataclass(frozen=True, slots=True)
class PolicyComparison:
    """A simulation whose input has been found sound, so that a slip costs none of its time."""

    study: Study
    scenarios: list[Scenario]
    policies: list[Policy]
    csv_file: Path | None
    html_file: Path | None

    @classmethod
    def of(cls, study: Study, arguments: ComparisonArguments) -> "PolicyComparison":
        scenarios = _scenarios(study.agency, arguments)
        for path in filter(None, (arguments.csv, arguments.report)):
            if os.path.isdir(path) or not os.path.isdir(path.parent):
                raise _unwritable(path, "it is a folder, or in none that exists")
        return cls(study, scenarios, _policies(arguments), arguments.csv, arguments.report)

    def run(self, runner: Runner) -> list[SimulationResult]:
        with enough_history():
            return compare(self.study, self.scenarios, self.policies, runner)

    def write_files(self, results: Sequence[SimulationResult]) -> None:
        agency = self.study.agency
        if self.csv_file:
            _write_text(self.csv_file, report.as_csv(results))
        if self.html_file:
            _write_text(self.html_file, report.as_html(agency.name or agency.id, results))


@contextmanager
def enough_history() -> Iterator[None]:
    """Where events are generated like the history's, too short a history is bad input."""
    try:
        yield
    except TooLittleHistory as error:
        cause = f"the history is too short to generate more like it: {error}"
        raise BadOption("events", cause, on_command_line=cause) from None


def caregivers_like(agency: Agency, models: Sequence[object]) -> list[Caregiver]:
    """Each model is the id of one of the agency's caregivers, a caregiver's document, or a file."""
    staff = {caregiver.id: caregiver for caregiver in agency.caregivers}

    def read_caregiver(document: object) -> Caregiver:
        caregiver = load(Caregiver, document)
        read_agency(dump(replace(agency, caregivers=(caregiver,), patients=())))  # checks places
        return caregiver

    def find(model: object) -> Caregiver:
        if isinstance(model, str) and model in staff:
            return staff[model]
        if isinstance(model, str) and not os.path.exists(Path(model)):
            cause = f'"{model}" is neither a caregiver of the agency nor a file'
            raise BadOption("add_caregiver", cause, on_command_line=cause)
        return Argument("add_caregiver", model).read(read_caregiver)

    return [find(model) for model in models]


def _scenarios(agency: Agency, arguments: ComparisonArguments) -> list[Scenario]:
    """The agency as it is, and beside it the changed one, if anything is changed."""
    staff_ids = {caregiver.id for caregiver in agency.caregivers}
    if unknown := set(arguments.remove_caregiver) - staff_ids:
        raise BadOption("remove_caregiver", f'the agency has no caregiver "{min(unknown)}"')
    what_if = Scenario(
        name="what if",
        hired=hires(agency, caregivers_like(agency, arguments.add_caregiver)),
        removed=arguments.remove_caregiver,
        referrals=arguments.referrals,
        sickness=arguments.sickness,
        retiming=arguments.retiming,
    )
    return [Scenario(), what_if] if what_if.changes_anything else [Scenario()]


def _policies(arguments: ComparisonArguments) -> list[Policy]:
    usual = Policy()
    batch_days = arguments.batch_days or usual.batch_days
    batch_method = arguments.batch_method or usual.batch_method
    return [
        Policy(name, batch_days=batch_days, batch_method=batch_method) for name in arguments.policy
    ]


def _write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, "utf-8", newline="")
    except OSError as error:
        raise _unwritable(path, error.strerror) from None
    except ValueError as error:  # a name that no file can have
        raise _unwritable(path, str(error)) from None


def _unwritable(path: Path, cause: str | None) -> BadInput:
    return BadInput([Fault(str(path), f"cannot be written: {cause}")])
