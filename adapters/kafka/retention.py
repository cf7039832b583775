"""Keeps dead letters from expiring, as a topic's records do after a week by default."""

from contextlib import suppress
from typing import Any

from kafka.admin import ConfigResource, ConfigResourceType
from kafka.errors import IncompatibleBrokerVersion

UNLIMITED = {"retention.ms": "-1", "retention.bytes": "-1"}
_SET_ON_THE_TOPIC = "DYNAMIC_TOPIC_CONFIG"


def keep_for_ever(admin: Any, topic: str) -> str | None:
    """Lift the limits that the topic only inherits from the broker. Says why if it still expires.

    A limit that is set on the topic itself is someone's decision, perhaps about personal data.
    """
    settings = _retention_of(admin, topic)
    if not settings:
        return "its retention cannot be read"
    limits = {name: each for name, each in settings.items() if each["value"] != UNLIMITED[name]}
    chosen = sorted(name for name in limits if limits[name]["config_source"] == _SET_ON_THE_TOPIC)
    inherited = {name: UNLIMITED[name] for name in limits if name not in chosen}
    if inherited and not _alter(admin, topic, inherited):
        return f"the broker does not let us set {' and '.join(inherited)} to -1"
    if chosen:
        return f"the topic has its own {' and '.join(chosen)}"
    return None


def _retention_of(admin: Any, topic: str) -> dict[str, Any]:
    """Empty where the broker will not say."""
    resource = ConfigResource(ConfigResourceType.TOPIC, topic)
    with suppress(IncompatibleBrokerVersion):
        settings = admin.describe_configs([resource], config_filter="all")["topic"][topic]
        return {name: settings[name] for name in UNLIMITED if name in settings}
    return {}


def _alter(admin: Any, topic: str, settings: dict[str, str]) -> bool:
    resource = ConfigResource(ConfigResourceType.TOPIC, topic, settings)
    with suppress(IncompatibleBrokerVersion):
        results = admin.alter_configs([resource], raise_on_unknown=False, incremental=True)
        return bool(results["topic"][topic] == "OK")
    return False
