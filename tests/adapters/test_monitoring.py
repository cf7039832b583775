"""The alert rules and the dashboard, against real Prometheus tools."""

import json
import re
import subprocess
from contextlib import suppress

import httpx
import pytest
import yaml

from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from tests.support.build import ROOT, agency, caregiver, patient
from tests.support.daemons import client, free_port, send, served, until
from tests.support.services import tool

PROMETHEUS = ROOT / "deploy/prometheus"
RULES = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
HOW = "install the Debian package `prometheus`"


def test_each_alert_fires_when_it_should_and_has_a_runbook_entry():
    done = subprocess.run(
        [tool("promtool", HOW), "test", "rules", "alerts_test.yml"],
        cwd=PROMETHEUS,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for rule in RULES:
        assert f"alertname: {rule['alert']}" in (PROMETHEUS / "alerts_test.yml").read_text()
        assert f"## {rule['alert']}\n" in (ROOT / "docs/runbook.md").read_text()


@pytest.mark.long
def test_prometheus_scrapes_the_daemon_and_finds_every_metric_that_is_named(tmp_path):
    command, port = tool("prometheus", HOW), free_port()
    panels = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())["panels"]
    queries = [rule["expr"] for rule in RULES] + [
        t["expr"].replace("$agency", ".*") for p in panels for t in p["targets"]
    ]
    with (
        served(tmp_path, agency([caregiver("a")])) as http,
        client(f"http://127.0.0.1:{port}") as prometheus,
    ):
        send(http, {"id": "e", "type": "admission", "patient": patient("p")})
        (tmp_path / "token").write_text(
            Tokens(Database(f"{tmp_path}/test.db")).create("t", None, False)[1]
        )
        config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
        config["global"]["scrape_interval"], config["rule_files"] = (
            "1s",
            [str(PROMETHEUS / "alerts.yml")],
        )
        config["scrape_configs"][0]["authorization"]["credentials_file"] = str(tmp_path / "token")
        config["scrape_configs"][0]["static_configs"] = [
            {"targets": [f"127.0.0.1:{http.base_url.port}"]}
        ]
        (tmp_path / "config.yml").write_text(yaml.safe_dump(config))
        options = [
            f"--config.file={tmp_path}/config.yml",
            f"--storage.tsdb.path={tmp_path}/tsdb",
            f"--web.listen-address=127.0.0.1:{port}",
        ]

        def ask(query):
            return prometheus.get("/api/v1/query", params={"query": query}).json()

        def scraped():
            with suppress(httpx.TransportError, ValueError):
                return ask("homeround_patients")["data"]["result"]

        with subprocess.Popen([command, *options], stderr=subprocess.DEVNULL) as server:
            try:
                assert until(scraped)[0]["value"][1] == "1"
                assert [query for query in queries if ask(query)["status"] != "success"] == []
                named = set(re.findall(r"homeround_\w+", " ".join(queries)))
                assert [name for name in named if not ask(name)["data"]["result"]] == []
                assert len(named) >= 15
            finally:
                server.kill()
