"""JSON Schemas of the records, as they are really read and written.

A request is read strictly, so its schemas are closed. An answer may gain fields in a later release,
so its schemas are open. A document that goes both ways has one of each: `Patient` is what is sent,
and `PatientOutput` what is answered.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple, get_args

from pydantic import AfterValidator, PlainValidator
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from domain.agency import Agency
from domain.documents.json import EVENT_TYPES, adapter
from domain.fields import Clock, EndClock, Id, Weekday
from domain.wall_time import WEEKDAYS

_REFERENCE = "#/components/schemas/{model}"
_TIME_OF_DAY = "([01]?[0-9]|2[0-3]):[0-5][0-9]"
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def _validator_of(field_type: object) -> object:
    notes = get_args(field_type)
    return next(note.func for note in notes if isinstance(note, PlainValidator | AfterValidator))


_ACCEPTED_BY: dict[object, JsonSchemaValue] = {
    _validator_of(Clock): {"pattern": f"^{_TIME_OF_DAY}$"},
    _validator_of(EndClock): {"pattern": f"^({_TIME_OF_DAY}|24:00)$"},
    _validator_of(Weekday): {"enum": list(WEEKDAYS)},
    _validator_of(Id): {"minLength": 1},
}
"""What our own validators accept, which pydantic cannot see."""


class Schemas(NamedTuple):
    """The schema that stands for each type, and by name the definitions that those refer to."""

    of_request: dict[object, JsonSchemaValue]
    of_answer: dict[object, JsonSchemaValue]
    definitions: dict[str, JsonSchemaValue]


def schemas_for(request_types: Iterable[object], answer_types: Iterable[object]) -> Schemas:
    of_request, sent = _RequestSchemas().of(request_types)
    of_answer, answered = _AnswerSchemas(names_taken=sent).of(answer_types)
    definitions = sent | answered
    # Generators name their classes after the title.
    titled = {name: definitions[name] | {"title": name} for name in sorted(definitions)}
    return Schemas(of_request, of_answer, titled)


class _RecordSchemas(GenerateJsonSchema):
    """What requests and answers have in common."""

    def __init__(self) -> None:
        super().__init__(ref_template=_REFERENCE)

    def of(
        self, kinds: Iterable[object]
    ) -> tuple[dict[object, JsonSchemaValue], dict[str, JsonSchemaValue]]:
        """The schema of each type, and the definitions that they refer to."""
        schemas, definitions = self.generate_definitions(
            [(kind, "validation", adapter(kind).core_schema) for kind in dict.fromkeys(kinds)]
        )
        by_type = {kind: schema for (kind, _), schema in schemas.items()}
        return by_type, {str(name): schema for name, schema in definitions.items()}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        found = super().generate_inner(schema)
        if schema["type"] in ("function-plain", "function-after"):
            found |= _ACCEPTED_BY.get(schema["function"]["function"], {})
        # A bound that follows a validator comes out under pydantic's own name for it.
        return {_BOUNDS.get(keyword, keyword): value for keyword, value in found.items()}

    def union_schema(self, schema: core_schema.UnionSchema) -> JsonSchemaValue:
        """A union of events is told apart by `type`."""
        union = super().union_schema(schema)
        members = union.get("anyOf", [])
        event_types = [_event_types(self.resolve_ref_schema(member)) for member in members]
        if not (members and all(event_types)):
            return union
        mapping = {
            event_type: member["$ref"]
            for member, own_types in zip(members, event_types, strict=True)
            for event_type in own_types
        }
        return {"oneOf": members, "discriminator": {"propertyName": "type", "mapping": mapping}}


def _event_types(schema: JsonSchemaValue) -> list[str]:
    """The values of `type` that a record takes, if it is an event."""
    field = schema.get("properties", {}).get("type", {})
    return [value for value in field.get("enum", [field.get("const")]) if value in EVENT_TYPES]


class _RequestSchemas(_RecordSchemas):
    def dataclass_schema(self, schema: core_schema.DataclassSchema) -> JsonSchemaValue:
        found = super().dataclass_schema(schema)
        if schema["cls"] in EVENT_TYPES.values():
            found["required"].append("type")
        if schema["cls"] is Agency:
            found["required"].remove("id")  # the address has it
        return found

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """A default is given as a document would write it: `mon`, not 0."""
        found = super().default_schema(schema)
        if found.get("default") is None:
            found.pop("default", None)
        elif serializer := schema["schema"].get("serialization"):
            found["default"] = serializer["function"](schema["default"])
        return found


class _AnswerSchemas(_RecordSchemas):
    """`dump` leaves out a field whose default is None when it is None, and writes every other."""

    def __init__(self, names_taken: Collection[str]) -> None:
        super().__init__()
        self._names_taken = names_taken

    def normalize_name(self, name: str) -> str:
        return super().normalize_name(f"{name}Output" if name in self._names_taken else name)

    def dataclass_schema(self, schema: core_schema.DataclassSchema) -> JsonSchemaValue:
        found = super().dataclass_schema(schema)
        found.pop("additionalProperties", None)
        return found

    def field_is_required(self, field: Any, total: bool) -> bool:
        return not _defaults_to_none(field["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        value = schema["schema"]
        never_null = _defaults_to_none(schema) and value["type"] == "nullable"
        return self.generate_inner(value["schema"] if never_null else value)


def _defaults_to_none(schema: Any) -> bool:
    return "default" in schema and schema["default"] is None
