"""Erases one patient beside a running daemon, in steps that survive an interruption.

1. The agency is read, and its new state worked out, without any lock.
2. One short transaction takes in what has changed since, and stores the new state with a *plan*.
3. The log is rewritten by that plan, a page at a time. Then the plan is deleted.
4. The old copies of rows are overwritten. Then the erasure's row is deleted.
"""

import secrets
from contextlib import nullcontext

import sqlalchemy as sa

from adapters.sql import savepoints
from adapters.sql.damage import Decoding
from adapters.sql.database import Database
from adapters.sql.erasure.from_log import erase_from_log
from adapters.sql.erasure.from_state import StateEraser
from adapters.sql.erasure.rebuilding import rebuild_if_quick
from adapters.sql.erasure.scrubbing import Scrubber, Traces
from adapters.sql.erasure.survey import NothingHeld, Survey
from adapters.sql.statements import as_bytes
from adapters.sql.store import stored_version
from adapters.sql.tables import AGENCY, ERASURE
from domain.documents.json import adapter, dump_text
from domain.fields import record


class NotOverwritten(Exception):
    """The patient is out of every table, but old copies of their rows are still on disk."""


class EarlierErasureFinished(Exception):
    """There was no trace of the patient, but an erasure that was left unfinished is now done."""


@record
class _Plan:
    """What is to be erased from the log. Later decisions were made without the patient."""

    traces: Traces
    last_version: int


def erase_patient(database: Database, agency: str, patient: str) -> str:
    """Returns the random id under which their visits remain, as the record of hours worked.

    It also finishes any erasure in the agency that was interrupted.
    """
    with database.glancing() as connection:
        stored_version(connection, agency)
    unfinished = _erase_from_log(database, agency)
    try:
        alias = _erase_from_state(database, agency, patient)
    except NothingHeld:
        if not unfinished:
            raise
        _overwrite(database, agency, unfinished)
        raise EarlierErasureFinished(", ".join(unfinished)) from None
    _overwrite(database, agency, _erase_from_log(database, agency))
    return alias


def _erase_from_state(database: Database, agency: str, patient: str) -> str:
    alias = f"erased-{secrets.token_hex(6)}"
    survey = Survey(agency, patient)
    findings = survey.look(database.glancing)
    eraser = StateEraser(agency, Scrubber(findings.traces, alias))
    eraser.changes(findings)  # the slow part, which need not be done again under the lock

    # Raising the version makes any daemon read the agency again, and locks its writer out.
    raise_version = (
        sa.update(AGENCY)
        .where(AGENCY.c.id == agency)
        .values(version=AGENCY.c.version + 1)
        .returning(AGENCY.c.version)
    )
    with database.writing() as connection:
        database.take_time(connection)
        version = connection.execute(raise_version).scalar_one()
        findings = survey.look(lambda: nullcontext(connection))
        if findings.traces != eraser.scrubber.traces:
            eraser = StateEraser(agency, Scrubber(findings.traces, alias))
        eraser.write(database, connection, eraser.changes(findings))
        savepoints.discard_all(connection, agency)
        plan = dump_text(_Plan(traces=findings.traces, last_version=version))
        connection.execute(ERASURE.insert(), {"agency": agency, "alias": alias, "plan": plan})
    return alias


def _erase_from_log(database: Database, agency: str) -> list[str]:
    """Carry out every stored plan. Returns the aliases of the erasures that await the last step."""
    is_own = ERASURE.c.agency == agency
    query = sa.select(ERASURE.c.alias, as_bytes(ERASURE.c.plan)).where(is_own)
    with database.glancing() as connection:
        erasures = connection.execute(query.order_by(ERASURE.c.alias)).all()
    for alias, text in erasures:
        if text is None:
            continue
        with Decoding(agency, "the plan of the erasure {}", alias):
            plan: _Plan = adapter(_Plan).validate_json(text)
        erase_from_log(database, agency, Scrubber(plan.traces, alias), plan.last_version)
        with database.writing() as connection:
            this_one = sa.update(ERASURE).where(is_own, ERASURE.c.alias == alias)
            connection.execute(this_one.values(plan=None))
    return [alias for alias, _ in erasures]


def _overwrite(database: Database, agency: str, aliases: list[str]) -> None:
    rebuild_if_quick(database)
    if not database.overwrite_remnants():
        raise NotOverwritten
    finished = sa.delete(ERASURE).where(ERASURE.c.agency == agency, ERASURE.c.alias.in_(aliases))
    with database.writing() as connection:
        connection.execute(finished)
