import pytest
from hypothesis import HealthCheck, settings

from solvers.warm_up import warm_up

pytest_plugins = ["tests.support.services"]

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _warm():
    warm_up()
