"""Asks `promtool` whether an alert fires on what a real daemon has reported."""

import json
import subprocess

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.build import ROOT
from tests.support.services import tool

MINUTES = 5


def fires(alert, folder, before, after):
    """`before` and `after` are two texts of `/metrics`. Each stands for five minutes."""
    earlier = _samples(before)
    series = [
        {"series": name, "values": f"{earlier.get(name, '_')}x{MINUTES} {value}x{MINUTES}"}
        for name, value in _samples(after).items()
    ]
    is_firing = {
        "expr": f'count(ALERTS{{alertname="{alert}", alertstate="firing"}}) > bool 0 or vector(0)',
        "eval_time": f"{2 * MINUTES}m",
        "exp_samples": [{"labels": "{}", "value": 1}],
    }
    rule_test = {
        "rule_files": [str(ROOT / "deploy/prometheus/alerts.yml")],
        "tests": [{"interval": "1m", "input_series": series, "promql_expr_test": [is_firing]}],
    }
    path = folder / "rule_test.yml"
    path.write_text(yaml.safe_dump(rule_test))
    promtool = tool("promtool", "install the Debian package `prometheus`")
    done = subprocess.run([promtool, "test", "rules", path], capture_output=True, text=True)
    assert done.returncode == 0 or "got: {} 0E+00" in done.stderr, done.stdout + done.stderr
    return done.returncode == 0


def _samples(text):
    found = {}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            labels = ",".join(f"{name}={json.dumps(own)}" for name, own in sample.labels.items())
            found[f"{sample.name}{{{labels}}}"] = f"{sample.value:f}"
    return found
