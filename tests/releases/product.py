"""Runs one checkout of Homeround from the outside, and reads its answers into plain data."""

import csv
import gzip
import io
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import icalendar
import openpyxl
from prometheus_client.parser import text_string_to_metric_families

from tests.support.daemons import COMMAND, Process

ENDINGS = {
    "application/json": ".json",
    "text/csv": ".csv",
    "text/calendar": ".ics",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": ".xlsx",
}
"""The file ending that goes with each media type whose content is compared."""


class Product:
    def __init__(self, checkout):
        self.checkout = Path(checkout).resolve()

    def environment(self, settings=None):
        """Imports come from the checkout, and no setting leaks in from whoever runs the tests."""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("HOMEROUND_")}
        own = {"PYTHONPATH": str(self.checkout), "PYTHONSAFEPATH": "1"}
        return inherited | own | (settings or {})

    def run(self, line, folder, settings=None, stdin=""):
        return subprocess.run(
            [*COMMAND, *shlex.split(line)],
            cwd=folder,
            env=self.environment(settings),
            input=stdin,
            capture_output=True,
            text=True,
            check=False,
            timeout=600,
        )

    def must_run(self, line, folder):
        done = self.run(line, folder)
        assert done.returncode == 0, f"{line}: {done.stderr}"
        return done.stdout

    def serve(self, folder, *options, settings=None):
        return Process(folder / "daemon.log", *options, env=self.environment(settings))

    def answer_command(self, command, folder, addresses):
        """Run a recorded command. `addresses` fills in its `{url}`, `{kafka}` and `{closed}`."""
        settings = {name: text.format_map(addresses) for name, text in command["settings"].items()}
        stdin = (folder / command["stdin"]).read_text() if command["stdin"] else ""
        done = self.run(command["line"].format_map(addresses), folder, settings, stdin)
        said = done.stdout + done.stderr
        answer = {
            "status": done.returncode,
            "mentions": [word for word in command["mentions"] if word in said],
            "files": {
                name: content((folder / name).read_bytes(), name)
                for name in command["writes"]
                if (folder / name).exists()
            },
        }
        if command["prints"] and done.stdout:
            answer["printed"] = content(done.stdout.encode(), command["prints"])
        return answer, done.stderr


def answer_request(http, request, tokens):
    """Send a recorded request, with the token that it names."""
    method, path = request["line"].split()
    secret = tokens.get(request["token"])
    headers = {"Authorization": f"Bearer {secret}"} if secret else {}
    response = http.request(method, path, json=request["body"], headers=headers)
    media_type = response.headers.get("content-type", "").partition(";")[0]
    body = content(response.content, ENDINGS.get(media_type, "")) if response.content else None
    return {"status": response.status_code, "type": media_type, "body": body}


def metrics_of(http, secret):
    """The type of each metric, and the names of its labels where it has a sample."""
    text = http.get("/metrics", headers={"Authorization": f"Bearer {secret}"}).text
    found = {}
    for family in text_string_to_metric_families(text):
        if family.name.startswith("homeround_") and not family.name.endswith("_created"):
            labels = sorted({label for sample in family.samples for label in sample.labels})
            found[family.name] = {"type": family.type}
            if family.samples:
                found[family.name]["labels"] = labels
    return found


def routes_of(http):
    """The query parameters of each route in the OpenAPI document."""
    routes = {}
    for path, operations in http.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            parameters = operation.get("parameters", [])
            in_query = [own["name"] for own in parameters if own["in"] == "query"]
            routes[f"{method.upper()} {path}"] = sorted(in_query)
    return routes


def flags_of(product, folder, command=""):
    """The flags that `--help` lists for this command and for each one below it."""
    text = product.must_run(f"{command} --help", folder)
    options, _, commands = text.partition("\nCommands:")
    listed = re.findall(r"^  (?:(-\w), )?(--[a-z-]+)", options, re.MULTILINE)
    flags = {command: sorted({flag for own in listed for flag in own} - {"", "--help"})}
    for name in re.findall(r"^  ([a-z][a-z-]+) ", commands, re.MULTILINE):
        flags |= flags_of(product, folder, f"{command} {name}".strip())
    return flags


def content(data, name):
    """A file as data, by the ending of its name. Tables become rows by column name."""
    if name.endswith(".gz"):
        return content(gzip.decompress(data), name.removesuffix(".gz"))
    if name.endswith(".json"):
        return json.loads(data)
    if name.endswith(".jsonl"):
        return [json.loads(line) for line in data.splitlines()]
    if name.endswith(".csv"):
        return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"))))
    if name.endswith(".xlsx"):
        return {sheet.title: _rows(sheet) for sheet in openpyxl.load_workbook(io.BytesIO(data))}
    if name.endswith(".ics"):
        return [_properties(event) for event in icalendar.Calendar.from_ical(data).walk("VEVENT")]
    return "something" if data else "nothing"


def _rows(sheet):
    header, *rows = [
        ["" if cell is None else str(cell) for cell in row]
        for row in sheet.iter_rows(values_only=True)
    ]
    return [dict(zip(header, row, strict=True)) for row in rows]


def _properties(event):
    written = {name: value.to_ical() for name, value in event.items()}
    return {name: own if isinstance(own, str) else own.decode() for name, own in written.items()}
