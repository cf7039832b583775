import os

import pytest
from hypothesis import HealthCheck, settings

from solvers.rostering.warm_up import warm_up as warm_up_rostering
from solvers.warm_up import warm_up
from tests.support.build import SHARED_IS_ABSENT

pytest_plugins = ["tests.support.services", "tests.support.disks", "tests.support.intakes"]

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


def _forbid_skip(report):
    """Under HOMEROUND_TEST_NO_SKIPS a skip fails, unless it is for reference cases or a mount."""
    from tests.support.disks import CANNOT_MOUNT  # a plugin, which pytest has to import first

    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and os.environ.get("HOMEROUND_TEST_NO_SKIPS"):
        _, _, reason = report.longrepr
        if SHARED_IS_ABSENT not in reason and CANNOT_MOUNT not in reason:
            report.outcome = "failed"
            report.longrepr = f"HOMEROUND_TEST_NO_SKIPS forbids this skip. {reason}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _warm():
    warm_up()


@pytest.fixture(scope="session")
def warm_rostering():
    """For tests with a time limit, which compiling would use up."""
    warm_up_rostering()
