"""The board's own files, and the spreadsheet templates. None of them holds an agency's data."""

from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Response

from adapters.http.answers import MEDIA_TYPES, FileAnswer, answers, download, media_type_of
from adapters.http.errors import HttpError
from adapters.spreadsheets.exports.templates import template, template_files

_BOARD_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; object-src 'none'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_TEMPLATE = FileAnswer("A table to fill in.", (MEDIA_TYPES["csv"], MEDIA_TYPES["xlsx"]))


def page_routes() -> APIRouter:
    router = APIRouter()

    @router.get("/", include_in_schema=False)
    async def get_board() -> Response:
        return await get_board_file("index.html")

    @router.get("/board/{name}", include_in_schema=False)
    async def get_board_file(name: str) -> Response:
        if name not in _board_files():
            raise HttpError(404, "not_found", "the board has no such file")
        return Response(_board_files()[name], 200, _BOARD_HEADERS, media_type_of(name))

    @router.get("/templates/{name}", tags=["reads"])
    @answers({200: _TEMPLATE})
    def get_template(name: str) -> Response:
        """A spreadsheet with the columns that an import reads, such as `patients.csv`."""
        if name not in template_files():
            raise HttpError(404, "not_found", f"the templates are {', '.join(template_files())}")
        return download(name, template(name))

    return router


@cache
def _board_files() -> dict[str, bytes]:
    folder = files("adapters") / "board"
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}
