"""The web application, and the routes that operators watch."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from adapters.http.access import Caller, Gate, may_see_metrics
from adapters.http.errors import HttpError, answer_errors
from adapters.http.feeds import feed_routes
from adapters.http.pages import page_routes
from adapters.http.reads import read_routes
from adapters.http.requests import document_schemas
from adapters.http.views import view_routes
from adapters.http.writes import write_routes
from adapters.sql.feeds import Feeds
from daemon.ports import Unavailable
from daemon.runtime.engine import Engine

Checks = Mapping[str, Callable[[], bool]]


def create_app(
    engine: Engine, gate: Gate, feeds: Feeds, registry: CollectorRegistry, checks: Checks
) -> FastAPI:
    # The interactive pages would load scripts from the internet.
    app = FastAPI(
        title="Homeround",
        version=version("homeround"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.gate = gate
    answer_errors(app)
    app.include_router(write_routes(engine))
    app.include_router(read_routes(engine))
    app.include_router(view_routes(engine))
    app.include_router(feed_routes(engine, feeds))
    app.include_router(page_routes())

    @app.get("/v1/agencies", tags=["reads"])
    def agencies(caller: Caller) -> dict[str, list[str]]:
        return {"agencies": [a for a in engine.store.agencies() if caller.agency in (None, a)]}

    @app.get("/healthz", tags=["operations"])
    async def healthz() -> dict[str, str]:
        return {"status": "alive"}

    @app.get("/readyz", tags=["operations"])
    def readyz() -> Any:
        """200 once every agency has caught up, for as long as the database and Kafka answer."""
        found = {"started": engine.ready.is_set(), "database": _storage_works(engine)}
        found |= {name: check() for name, check in checks.items()}
        if failing := [name for name, passed in found.items() if not passed]:
            return HttpError(503, "not_ready", f"not ready: {', '.join(failing)}").response(
                checks=found
            )
        return {"status": "ready", "checks": found}

    @app.get("/metrics", tags=["operations"], dependencies=[Depends(may_see_metrics)])
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    without_documents = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            without_documents()["components"]["schemas"] |= document_schemas()
        return without_documents()

    app.openapi = openapi  # type: ignore[method-assign]
    return app


def _storage_works(engine: Engine) -> bool:
    try:
        engine.store.backlog()
    except Unavailable:
        return False
    return not engine.failing
