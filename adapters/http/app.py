"""The web application, and the routes that operators watch."""

from importlib.metadata import version

from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from adapters.http.errors import Problem, answer_errors
from adapters.http.reads import read_routes
from adapters.http.writes import write_routes
from daemon.engine import Engine


def create_app(engine: Engine, registry: CollectorRegistry) -> FastAPI:
    # The interactive pages would load scripts from the internet.
    app = FastAPI(title="Homeround", version=version("homeround"), docs_url=None, redoc_url=None)
    answer_errors(app)
    app.include_router(read_routes(engine))
    app.include_router(write_routes(engine))

    @app.get("/v1/agencies", tags=["reads"])
    def agencies() -> dict[str, list[str]]:
        return {"agencies": engine.store.agencies()}

    @app.get("/healthz", tags=["operations"])
    async def healthz() -> dict[str, str]:
        return {"status": "alive"}

    @app.get("/readyz", tags=["operations"])
    def readyz() -> dict[str, str]:
        """200 once the solver is warm and every agency has caught up, while storage answers."""
        if not engine.ready.is_set():
            raise Problem(503, "not_ready", "starting up or shutting down")
        engine.store.agencies()
        return {"status": "ready"}

    @app.get("/metrics", tags=["operations"])
    def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app
