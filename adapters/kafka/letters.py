"""A dead letter: the JSON that keeps a record which could not be taken as an event."""

import base64
import json
from typing import NamedTuple, NotRequired, TypedDict, cast

from adapters.kafka.batches import KafkaRecord

MOST_RECORD_BYTES = 512 * 1024
"""Small enough for a dead letter to hold the record whole, on a broker with default limits."""
KEPT_OF_OVERSIZED = 1024
MOST_KEY_BYTES = 1000
MOST_CAUSE_CHARACTERS = 4000
UNDECODABLE = "undecodable"
"""The code of a letter that holds Kafka's own bytes, which are no event to send again."""


class Unusable(NamedTuple):
    """A record that is no event for us, with a code and a sentence that say why."""

    record: KafkaRecord
    code: str
    cause: str


class Letter(TypedDict):
    """A dead letter's JSON. The record is in `value` if it is text, else in `value_base64`."""

    origin: str
    code: str
    cause: str
    key: str | None
    truncated: bool
    value: NotRequired[str]
    value_base64: NotRequired[str]


def origin_of(record: KafkaRecord) -> str:
    return f"{record.topic}/{record.partition}/{record.offset}"


def is_oversized(record: KafkaRecord) -> bool:
    return len(record.value or b"") > MOST_RECORD_BYTES


def dead_letter(unusable: Unusable) -> bytes:
    """What is written to the dead-letter topic."""
    record = unusable.record
    letter = Letter(
        origin=origin_of(record),
        code=unusable.code,
        cause=unusable.cause[:MOST_CAUSE_CHARACTERS],
        key=record.key[:MOST_KEY_BYTES].decode(errors="replace") if record.key else None,
        truncated=is_oversized(record),
    )
    value = record.value or b""
    if letter["truncated"]:
        value = value[:KEPT_OF_OVERSIZED]
    text = value.decode(errors="replace")
    is_text = text.encode() == value
    if is_text and len(json.dumps(text)) <= MOST_RECORD_BYTES:
        letter["value"] = text
    else:
        letter["value_base64"] = base64.b64encode(value).decode()
    return json.dumps(letter).encode()


def original_of(letter: Letter) -> tuple[bytes | None, bytes]:
    """The key and value of the record."""
    key = letter["key"].encode() if letter["key"] else None
    if "value" in letter:
        return key, letter["value"].encode()
    return key, base64.b64decode(letter["value_base64"])


def parse_letter(value: bytes | None) -> Letter | None:
    """None for whatever else someone has written to the topic."""
    try:
        parsed = json.loads(value or b"")
    except (ValueError, RecursionError):
        return None
    if isinstance(parsed, dict) and Letter.__required_keys__ <= parsed.keys():
        return cast(Letter, parsed)
    return None
