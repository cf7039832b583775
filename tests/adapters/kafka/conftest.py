import pytest

from tests.adapters.kafka.mock.broker import Broker
from tests.support.services import Topics


@pytest.fixture
def broker():
    with Broker() as broker:
        yield broker


@pytest.fixture
def mocked(broker):
    """Our topics on the mock broker."""
    return Topics(broker.address)


@pytest.fixture
def log(broker, mocked):
    """The first partition of the events."""
    return broker.logs[mocked.cluster.events][0]
