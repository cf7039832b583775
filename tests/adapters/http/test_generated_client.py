"""The manual's recipe for a generated client, run against a real daemon."""

import os
import re
import subprocess
import sys

import pytest

from tests.support.build import ROOT, WORKDAYS, agency, caregiver, fixed
from tests.support.daemons import NORTH, served
from tests.support.services import tool

MANUAL = (ROOT / "docs/http.md").read_text().partition("## Generating a client")[2]


@pytest.mark.long
def test_a_generated_client_quotes_and_books_a_referral(tmp_path):
    generator = tool("openapi-python-client", "run `make generator`")
    options = re.search(r"^openapi-python-client (.*)$", MANUAL, re.MULTILINE)[1]
    program = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
    north = agency([caregiver("a")], [fixed("old", "a", "09:00", WORKDAYS)])
    with served(tmp_path, north) as http:

        def run(*command):
            url = str(http.base_url).rstrip("/")
            done = subprocess.run(
                [part.replace("http://127.0.0.1:8080", url) for part in command],
                cwd=tmp_path,
                env=os.environ | {"no_proxy": "127.0.0.1"},
                capture_output=True,
                text=True,
                check=False,
            )
            assert done.returncode == 0, done.stdout + done.stderr
            return done

        generating = run(generator, *options.split())
        generated = generating.stdout + generating.stderr
        printed = run(sys.executable, "-c", program).stdout
        visits = http.get(f"{NORTH}/visits", params={"patient": "p9"}).json()["visits"]

    # The generator knows no Excel files, and has nothing else to complain of.
    assert generated.count("WARNING") == generated.count("Unsupported content_type") == 1
    assert printed == "accepted 2027-01-05 10:00:00-05:00\n"
    assert visits[0]["start"] == "2027-01-05T10:00:00-05:00"
