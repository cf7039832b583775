"""Takes one patient out of JSON documents of any kind."""

import json
import re
from collections.abc import Iterator
from typing import Any

from domain.documents.json import JsonObject
from domain.fields import record
from domain.visits import visit_id

ERASED = "erased"
"""Stands for the patient's place, and for any sentence about them."""
UNKNOWN_NEED = "need-0"
_KEYED_BY_PLACE = ("coordinates", "access_minutes")


@record
class Traces:
    """Whatever points to a patient."""

    patient: str
    places: tuple[str, ...] = ()
    """Those that nobody else uses."""
    needs: tuple[str, ...] = ()
    """The ids of the needs that have visits."""
    changes: tuple[str, ...] = ()
    """The ids of the events that changed their plan, which a withdrawal names."""

    @property
    def visit_prefix(self) -> str:
        """How the id of each of their visits begins."""
        return visit_id(self.patient, "", "").removesuffix(":")

    def is_subject_of(self, event: JsonObject) -> bool:
        who = event.get("patient")
        named = who["id"] if isinstance(who, dict) else who
        if named == self.patient or event.get("change") in self.changes:
            return True
        visit_ids = [event.get("visit", ""), *event.get("visits", ())]
        return any(named_id.startswith(self.visit_prefix) for named_id in visit_ids)


class Scrubber:
    """Puts `alias` in place of the patient's id, and numbers in place of their needs' ids."""

    def __init__(self, traces: Traces, alias: str) -> None:
        self.traces = traces
        self.alias = alias
        self._prefix = traces.visit_prefix
        self._word = re.compile(rf"(?<![\w:-]){re.escape(traces.patient)}(?![\w-]|:\d)")
        self._needs = {need: f"need-{number}" for number, need in enumerate(traces.needs, 1)}
        self._needs_in_ids = {
            visit_id("", need, "").strip(":"): new_id for need, new_id in self._needs.items()
        }
        words = (traces.patient, self._prefix, *traces.places, *traces.changes)
        self._marks = {
            json.dumps(word, ensure_ascii=in_ascii)[1:-1].encode()
            for word in words
            for in_ascii in (True, False)
        }

    def may_be_in(self, text: bytes) -> bool:
        """False only for JSON text that has no trace of them. It saves parsing most rows."""
        return any(mark in text for mark in self._marks)

    def scrubbed(self, value: Any, field: str = "") -> Any:
        """`field` is the name under which the value stands."""
        if isinstance(value, list):
            return [self.scrubbed(item, field) for item in value]
        if isinstance(value, dict):
            return self.without_places(value) if field == "travel" else self._object(value)
        return self._text(value, field) if isinstance(value, str) else value

    def without_places(self, travel: JsonObject) -> JsonObject:
        gone = set(self.traces.places)
        travel = dict(travel)
        if gone.intersection(travel.get("places", ())):
            kept = [index for index, place in enumerate(travel["places"]) if place not in gone]
            rows = (travel["minutes"][index] for index in kept)
            travel["minutes"] = [[row[index] for index in kept] for row in rows]
            travel["places"] = [travel["places"][index] for index in kept]
        if "legs" in travel:
            travel["legs"] = [leg for leg in travel["legs"] if gone.isdisjoint(leg[:2])]
        for field in travel.keys() & _KEYED_BY_PLACE:
            travel[field] = {key: value for key, value in travel[field].items() if key not in gone}
        if "modes" in travel:
            modes = travel["modes"].items()
            travel["modes"] = {mode: self.without_places(times) for mode, times in modes}
        return travel

    def _object(self, fields: JsonObject) -> JsonObject:
        scrubbed = {name: self.scrubbed(value, name) for name, value in fields.items()}
        if fields.get("patient") != self.traces.patient:
            return scrubbed
        if fields.get("need"):
            scrubbed["need"] = self._needs.get(fields["need"], UNKNOWN_NEED)
        if "text" in fields:  # it can name their needs, and the skills that these call for
            scrubbed["text"] = ERASED
        return scrubbed

    def _text(self, text: str, field: str) -> str:
        if field in ("patient", "admitted") and text == self.traces.patient:
            return self.alias
        if field in ("id", "visit", "visits") and text.startswith(self._prefix):
            need, is_visit_id, suffix = text.removeprefix(self._prefix).partition(":")
            new_need = self._needs_in_ids.get(need, UNKNOWN_NEED)
            if is_visit_id:
                return f"{self.alias}:{new_need}:{suffix}"
            return text if field == "id" else f"{self.alias}:{new_need}"  # a mistyped visit
        return self._word.sub(self.alias, text) if field == "text" else text


def places_named(travel: JsonObject) -> Iterator[str]:
    """Every place that a document's `travel` says anything about, for any mode of transport."""
    for field in ("places", *_KEYED_BY_PLACE):
        yield from travel.get(field) or ()
    for leg in travel.get("legs") or ():
        yield from leg[:2]
    for times in (travel.get("modes") or {}).values():
        yield from places_named(times)


def json_text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
