"""Reads what a request brings: an agency's id, and a JSON body of limited size."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from adapters.http.errors import Problem
from daemon.ports import UnknownAgency
from domain.documents import parse_json

T = TypeVar("T")


async def _agency_id(agency: str) -> str:
    if not agency.isprintable() or len(agency) > 200:
        raise UnknownAgency(ascii(agency[:60]))
    return agency


AgencyId = Annotated[str, Depends(_agency_id)]


async def read_body(request: Request, reader: Callable[[Any], T], most_bytes: int) -> T:
    too_large = Problem(413, "too_large", f"the body is over the limit of {most_bytes >> 20} MiB")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and (len(declared) > 15 or int(declared) > most_bytes):
        raise too_large
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > most_bytes:
            raise too_large
    if len(data) < 16_384:
        return reader(parse_json(bytes(data)))
    return await run_in_threadpool(lambda: reader(parse_json(bytes(data))))
