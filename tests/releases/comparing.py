"""When today's answer counts as the one that a release gave.

New fields are always allowed. Stored data has to come back with the same values. A freshly
computed answer may improve, so it needs only the release's shape and the values that its question
pins, which are those that any right answer has.

A pin is a path such as `body.outcome`, or `body.changes[].change` for the set of values that a
list's entries have. The pin `body` holds the whole body to its values.
"""

import re

UNCOMPARED = {"text", "detail", "cause", "notes", "now", "DTSTAMP"}
"""Wording, and the time of asking. They must be there, but may read differently."""
WHY_WAITING = re.compile(r"body(\.waiting\[\d+\])?\.reasons\[\d+\]\.caregivers")
"""Why a patient waits is worked out afresh, so it also names those who were hired since."""


def differences(released, today, pins):
    """Each way in which today's answer falls short, as a sentence."""
    found = list(_shape_differences([released], today, ""))
    for pin in pins:
        found += _pin_differences(released, today, pin)
    return list(dict.fromkeys(found))


def value_differences(released, today, path):
    if isinstance(released, dict) and isinstance(today, dict):
        for name, value in released.items():
            if name not in today:
                yield f"{path}.{name} is missing"
            elif name not in UNCOMPARED:
                yield from value_differences(value, today[name], f"{path}.{name}")
    elif isinstance(released, list) and isinstance(today, list):
        if WHY_WAITING.fullmatch(path):
            today = [entry for entry in today if entry in released]
        if len(released) != len(today):
            yield f"{path} has {len(today)} entries, and had {len(released)}"
            return
        for index, (before, after) in enumerate(zip(released, today, strict=True)):
            yield from value_differences(before, after, f"{path}[{index}]")
    elif released != today or _kind(released) != _kind(today):
        yield f"{path} is {today!r}, and was {released!r}"


def _pin_differences(released, today, pin):
    steps = pin.replace("[]", ".[]").split(".")
    before = _values_at(released, steps)
    after = _values_at(today, steps)
    assert before, f"the release's answer has nothing at {pin}"
    if "[]" not in steps:
        return value_differences(before[0], after[0], pin) if after else [f"{pin} is missing"]
    lost = [old for old in before if not any(_is_kept(old, new) for new in after)]
    added = [new for new in after if not any(_is_kept(old, new) for old in before)]
    return [f"{pin} has lost {lost} and gained {added}"] if lost or added else []


def _is_kept(released, today):
    return not any(value_differences(released, today, ""))


def _values_at(answer, steps):
    values = [answer]
    for step in steps:
        if step == "[]":
            values = [entry for own in values if isinstance(own, list) for entry in own]
        else:
            values = [own[step] for own in values if isinstance(own, dict) and step in own]
    return values


def _shape_differences(examples, today, path):
    """`examples` is all that the release had at this path. A field that all had is required."""
    kinds = {_kind(example) for example in examples}
    if _kind(today) not in kinds:
        yield f"{path} is {_kind(today)}, and was {' or '.join(sorted(kinds))}"
    elif isinstance(today, dict):
        objects = [example for example in examples if isinstance(example, dict)]
        for name in {name: None for own in objects for name in own}:
            values = [own[name] for own in objects if name in own]
            if name in today:
                yield from _shape_differences(values, today[name], f"{path}.{name}".lstrip("."))
            elif len(values) == len(objects):
                yield f"{path}.{name} is missing".lstrip(".")
    elif isinstance(today, list):
        lists = [example for example in examples if isinstance(example, list)]
        entries = [entry for own in lists for entry in own]
        if all(lists) and not today:
            yield f"{path} is empty, and was not"
        for entry in today if entries else ():
            yield from _shape_differences(entries, entry, f"{path}[]")


def _kind(value):
    """The JSON type. A whole number and a fraction are both numbers."""
    kinds = {dict: "an object", list: "a list", str: "text", bool: "a flag", type(None): "null"}
    return kinds.get(type(value), "a number")
