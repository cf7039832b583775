"""`solve`, `check` and `quote`: questions about one agency document, with no daemon.

The solver takes a second to import, so that waits until the input has been found sound.
"""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from domain.agency import Agency
from domain.documents.json import load, read_agency, read_referral
from domain.documents.responses.placements import Conflicts, Quote, SolveResult
from domain.events import Referral
from domain.fields import Whole, record
from domain.rules.check_standing import check_agency
from homeround.api.documents import Argument, DocumentOrPath, read_all
from homeround.api.options import BadOption, RetimeOptions, read_now
from homeround.api.solver import SolverLoader, load_solver, without_scip_noise

MethodName = Literal["auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check"]
ObjectiveName = Literal["priority", "weighted"]


@record
class SolveArguments(RetimeOptions):
    """The options of `solve`, as a user gives them."""

    method: MethodName
    time_limit: Annotated[float, Field(strict=True, gt=0, allow_inf_nan=True)]
    seed: Whole
    objective: ObjectiveName
    travel_effort: Annotated[Whole, Field(ge=1, le=10_000)]


def solve(
    agency: DocumentOrPath,
    *,
    method: MethodName = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    retime: bool = False,
    retime_limit: int | None = None,
    objective: ObjectiveName = "priority",
    travel_effort: int = 1,
) -> SolveResult:
    """Place the patients who have no assignment, as `homeround solve` does.

    `time_limit` is in seconds, and `retime_limit` in minutes. Raises `BadInput` for a fault in the
    document or an option, and `BrokenRule` where the rule checker rejects the solver's result.
    """
    given = {
        "method": method,
        "time_limit": time_limit,
        "seed": seed,
        "retime": retime,
        "retime_limit": retime_limit,
        "objective": objective,
        "travel_effort": travel_effort,
    }
    (result,) = solve_each([agency], load(SolveArguments, given), load_solver)
    return result


def check(agency: DocumentOrPath) -> Conflicts:
    """List the rules that an agency's assignments break, as `homeround check` does.

    Raises `BadInput` for a fault in the document.
    """
    violations = check_agency(Argument("agency", agency).read(read_agency))
    return Conflicts(conflicts=tuple(violations))


def quote(
    agency: DocumentOrPath, referral: DocumentOrPath, *, now: datetime | str | None = None
) -> Quote:
    """Give the best places for a referral, or the changes that would make one.

    `referral` is `{"patient": ...}` or the bare patient. `now` is an instant with its offset from
    UTC, by default the present. Raises `BadInput` for a fault in any of the three.
    """
    return quote_referral(agency, referral, now, load_solver)


def solve_each(
    documents: Sequence[DocumentOrPath], arguments: SolveArguments, get_ready: SolverLoader
) -> Iterator[SolveResult]:
    """Read all the agencies, and then solve them one by one."""
    if arguments.objective == "weighted" and arguments.method in ("lbbd", "lns"):
        needs = "needs auto, assignment-lbbd or branch-and-check"
        raise BadOption("objective", f"weighted {needs}", f"--objective weighted: {needs}")
    agencies = read_all("agency", documents, read_agency)
    # One run of `auto` seldom needs CP-SAT, and imports it if it does.
    get_ready(with_cp_sat=len(agencies) > 1 or arguments.method != "auto")
    for agency in agencies:
        yield _solve(agency, arguments)


def _solve(agency: Agency, arguments: SolveArguments) -> SolveResult:
    from daemon.queries.solve_document import SolveOptions, solve_agency, unsuitable_option

    options = SolveOptions(
        method=arguments.method,
        time_limit=arguments.time_limit,
        seed=arguments.seed,
        retiming=arguments.retiming,
        weighted=arguments.objective == "weighted",
        travel_effort=arguments.travel_effort,
    )
    if fault := unsuitable_option(agency, options):
        cause = f'{fault.cause} (agency "{agency.id}")'
        raise BadOption(fault.field, cause, f"--{fault.field} {cause}")
    may_use_scip = options.weighted or options.method == "branch-and-check"
    with without_scip_noise() if may_use_scip else nullcontext():
        return solve_agency(agency, options)


def quote_referral(
    agency_document: DocumentOrPath,
    referral_document: DocumentOrPath,
    now: datetime | str | None,
    get_ready: SolverLoader,
) -> Quote:
    """A referral that names a place or a caregiver that the agency lacks is bad input."""
    agency = Argument("agency", agency_document).read(read_agency)
    referral_argument = Argument("referral", referral_document)
    referral = referral_argument.read(_read_referral_or_patient)
    instant = read_now(now)
    get_ready()
    answer = _quote(agency, referral, instant)
    for reason in answer.reasons:
        if reason.code.startswith("unknown_"):
            field, _, cause = reason.text.partition(": ")
            raise referral_argument.fault(cause, field) if cause else referral_argument.fault(field)
    return answer


def _quote(agency: Agency, referral: Referral, now: datetime) -> Quote:
    from daemon.handlers.open_agency import open_agency
    from daemon.policy import Policy
    from daemon.queries import quote as quotes

    return quotes.quote(open_agency(agency, now), referral, now, Policy())


def _read_referral_or_patient(document: Any) -> Referral:
    is_bare_patient = isinstance(document, dict) and "patient" not in document
    return read_referral({"patient": document} if is_bare_patient else document)
