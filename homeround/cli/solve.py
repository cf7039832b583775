"""The commands that work on files alone: solve, check and quote."""

import json
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, TypeVar

from adapters.files import read_document
from domain.agency import Retiming
from domain.documents.json import BadInput, dump, load, read_agency, read_referral
from domain.events import Envelope, Referral
from domain.rules.check_standing import check_agency
from homeround.cli.render import schedule as render
from homeround.errors import CommandError
from homeround.warming import warm

T = TypeVar("T")
_SCIP_NOISE = re.compile(rb"\[(scip_event\.c|gscip_event_handler\.cc):")


def read_all(paths: list[Path], reader: Callable[[Any], T]) -> list[T]:
    """Reports the faults of every file before anything is done with any of them."""
    documents, errors = [], []
    for path in paths:
        try:
            documents.append(read_document(path, reader))
        except BadInput as error:
            errors.append(str(error))
    if errors:
        raise CommandError("\n".join(errors))
    return documents


def solve_files(
    paths: list[Path],
    method: Literal["auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check"],
    time_limit: float,
    seed: int,
    retiming: Retiming | None,
    weighted: bool,
    travel_effort: int,
    as_json: bool,
) -> None:
    agencies = read_all(paths, read_agency)
    warm(with_cp_sat=len(paths) > 1 or method != "auto")
    from daemon.errors import BrokenRule
    from daemon.queries.solve_document import SolveOptions, solve_agency

    options = SolveOptions(
        method=method,
        time_limit=time_limit,
        seed=seed,
        retiming=retiming,
        weighted=weighted,
        travel_effort=travel_effort,
    )
    for path, agency in zip(paths, agencies, strict=True):
        try:
            with _without_scip_noise() if weighted or "check" in method else nullcontext():
                result = dump(solve_agency(agency, options))
        except BrokenRule as error:
            raise CommandError(f"{path}: the solver's result was withheld: {error}", 3) from None
        if as_json:
            print(json.dumps(result), flush=True)
        else:
            render.solved(path, result)


@contextmanager
def _without_scip_noise() -> Iterator[None]:
    """MathOpt makes SCIP print two harmless error lines whenever a callback is registered."""
    with tempfile.TemporaryFile() as caught, open(os.dup(2), "wb") as real:
        os.dup2(caught.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
            caught.seek(0)
            real.writelines(line for line in caught if not _SCIP_NOISE.match(line))


def check_file(path: Path, as_json: bool) -> bool:
    conflicts = check_agency(read_all([path], read_agency)[0])
    if as_json:
        print(json.dumps({"conflicts": [dump(conflict) for conflict in conflicts]}))
    else:
        render.say("\n".join(f"{c.text} [{c.code}]" for c in conflicts) or "No rule is broken.")
    return not conflicts


def quote_file(agency_path: Path, referral_path: Path, now: str | None, as_json: bool) -> None:
    agency, referral = (
        read_all([agency_path], read_agency)[0],
        read_all([referral_path], _referral)[0],
    )
    instant = read_now(now) or datetime.now(UTC)
    warm()
    from daemon.handlers.open_agency import open_agency
    from daemon.policy import Policy
    from daemon.queries.quote import quote

    answer = dump(quote(open_agency(agency, instant), referral, instant, Policy()))
    if unknown := [r["text"] for r in answer["reasons"] if r["code"].startswith("unknown_")]:
        raise CommandError(f"{referral_path}: {unknown[0]}")
    if as_json:
        print(json.dumps(answer))
    else:
        render.quoted(answer)


def read_now(text: str | None) -> datetime | None:
    try:
        return load(Envelope, {"id": "now", "at": text}).at
    except BadInput as error:
        raise CommandError(f"--now: {error.faults[0].cause}") from None


def _referral(document: Any) -> Referral:
    bare = isinstance(document, dict) and "patient" not in document
    return read_referral({"patient": document} if bare else document)
