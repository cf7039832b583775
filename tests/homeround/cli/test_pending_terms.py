"""A plan document has one set of terms for each caregiver."""

import json

from tests.support.build import ROOT
from tests.support.daemons import run


def test_a_plan_document_with_pending_changes_is_refused(tmp_path):
    document = json.loads((ROOT / "examples/plan.json").read_text())
    first = document["caregivers"][0]
    terms = {"id": first["id"], "start": first.get("start", "base"), "shifts": []}
    first["pending_changes"] = [{"id": "c", "from_day": "2027-01-06", "caregiver": terms}]
    (tmp_path / "plan.json").write_text(json.dumps(document))
    done = run("plan", tmp_path / "plan.json")
    assert done.returncode == 2
    assert "caregivers[0].pending_changes: a plan document cannot have changes" in done.stderr
