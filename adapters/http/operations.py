"""The routes that operators watch: the health checks and the metrics."""

from collections.abc import Callable, Mapping

from fastapi import APIRouter, Depends, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest

from adapters.http.access import may_see_metrics
from adapters.http.answers import FileAnswer, answers, as_json
from adapters.http.errors import ERROR_HEADERS
from daemon.runtime.engine import Engine
from domain.documents.responses.health import Alive, NotReady, Ready

Checks = Mapping[str, Callable[[], bool]]
"""By name, what else has to work for the daemon to be ready."""


def operation_routes(engine: Engine, registry: CollectorRegistry, checks: Checks) -> APIRouter:
    router = APIRouter(tags=["operations"])

    @router.get("/healthz")
    @answers({200: Alive})
    async def get_health() -> Response:
        """200 for as long as the process answers."""
        return as_json(Alive())

    @router.get("/readyz")
    @answers({200: Ready, 503: NotReady})
    def get_readiness() -> Response:
        """200 once every agency has caught up, for as long as every check passes."""
        results = {"started": engine.ready.is_set()}
        results |= {name: check() for name, check in checks.items()}
        failing = [name for name, passed in results.items() if not passed]
        if not failing:
            return as_json(Ready(checks=results))
        detail = f"not ready: {', '.join(failing)}"
        not_ready = NotReady(error="not_ready", detail=detail, checks=results)
        return as_json(not_ready, 503, ERROR_HEADERS[503])

    @router.get("/metrics", dependencies=[Depends(may_see_metrics)])
    @answers({200: FileAnswer("The metrics, in Prometheus's text format.", ("text/plain",))})
    def get_metrics() -> Response:
        """The metrics of every agency."""
        engine.writers.measure()
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return router
