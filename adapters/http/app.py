"""The web application: every route, the answers to errors, and the OpenAPI document."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version
from urllib.parse import urlsplit

from fastapi import FastAPI
from fastapi.routing import APIRoute
from prometheus_client import CollectorRegistry

from adapters.http.access import Gate
from adapters.http.access_log import AccessLog
from adapters.http.errors import answer_errors
from adapters.http.feeds import feed_routes
from adapters.http.openapi import openapi_document
from adapters.http.operations import Checks, operation_routes
from adapters.http.pages import page_routes
from adapters.http.proxies import UnderPrefix
from adapters.http.reads import agency_routes, decision_routes
from adapters.http.views import view_routes
from adapters.http.visits import visit_routes
from adapters.http.writes import preview_routes, write_routes
from adapters.sql.feeds import Feeds
from daemon.runtime.engine import Engine


def create_app(
    engine: Engine, gate: Gate, feeds: Feeds, registry: CollectorRegistry, checks: Checks
) -> FastAPI:
    app = FastAPI(
        title="Homeround",
        version=version("homeround"),
        description="A scheduler for home-care agencies. Send it events, and read its decisions.",
        # The interactive pages would load scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=_operation_id,
        servers=[{"url": gate.public_url}] if gate.public_url else None,
        root_path_in_servers=False,
        lifespan=_lifespan,
    )
    app.state.gate = gate
    app.state.access_log = AccessLog(engine.store)
    if prefix := urlsplit(gate.public_url or "").path:
        app.add_middleware(UnderPrefix, prefix=prefix)
    answer_errors(app)
    routers = [
        write_routes(engine),
        preview_routes(engine),
        agency_routes(engine),
        visit_routes(engine),
        decision_routes(engine),
        view_routes(engine),
        feed_routes(engine, feeds, gate),
        page_routes(),
        operation_routes(engine, registry, checks),
    ]
    for router in routers:
        app.include_router(router)
    routes = [route for router in routers for route in router.routes if isinstance(route, APIRoute)]
    app.openapi = cache(partial(openapi_document, app, routes))  # type: ignore[method-assign]
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    app.state.access_log.write_repeats()


def _operation_id(route: APIRoute) -> str:
    """The name of the route's function. Generated clients use it, so it must not change."""
    return route.name
