import pytest
from hypothesis import HealthCheck, settings

from solvers.rostering.warm_up import warm_up as warm_up_rostering
from solvers.warm_up import warm_up

pytest_plugins = ["tests.support.services"]

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _warm():
    warm_up()


@pytest.fixture(scope="session")
def warm_rostering():
    """For tests with a time limit, which compiling would use up."""
    warm_up_rostering()
