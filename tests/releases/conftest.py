import os

import pytest

from tests.releases.product import Product
from tests.releases.recording import recordings
from tests.support.build import ROOT


@pytest.fixture(scope="session")
def product():
    return Product(os.environ.get("HOMEROUND_TEST_CHECKOUT") or ROOT)


@pytest.fixture(params=recordings(), ids=lambda recording: recording.name)
def recording(request):
    return request.param
