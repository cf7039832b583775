"""The board's own files, and the spreadsheet templates. None of them holds an agency's data."""

from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Response

from adapters.http.errors import HttpError
from adapters.spreadsheets.exports.templates import template, template_files
from adapters.spreadsheets.exports.writing import XLSX

MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
    "csv": "text/csv",
    "xlsx": XLSX,
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; object-src 'none'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def page_routes() -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    async def board() -> Response:
        return await asset("index.html")

    @router.get("/board/{name}")
    async def asset(name: str) -> Response:
        if name not in _assets():
            raise HttpError(404, "not_found", "the board has no such file")
        return Response(_assets()[name], 200, _HEADERS, MEDIA_TYPES[name.rpartition(".")[2]])

    @router.get("/templates/{name}")
    def blank(name: str) -> Response:
        if name not in template_files():
            raise HttpError(404, "not_found", f"the templates are {', '.join(template_files())}")
        return download(name, template(name))

    return router


def download(name: str, body: bytes) -> Response:
    """`name` is our own, never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
    return Response(body, 200, headers, MEDIA_TYPES[name.rpartition(".")[2]])


@cache
def _assets() -> dict[str, bytes]:
    folder = files("adapters") / "board"
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}
