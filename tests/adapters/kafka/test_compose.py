"""The broker's listeners in the Compose file fit together. The file itself is not run."""

import yaml

from tests.support.build import ROOT


def by_name(listeners, separator):
    return dict(each.split(separator) for each in listeners.split(","))


def test_the_broker_advertises_an_address_to_the_daemon_and_one_on_the_hosts_loopback():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    settings = services["kafka"]["environment"]
    listening = by_name(settings["KAFKA_LISTENERS"], "://")
    advertised = by_name(settings["KAFKA_ADVERTISED_LISTENERS"], "://")
    assert by_name(settings["KAFKA_LISTENER_SECURITY_PROTOCOL_MAP"], ":").keys() == listening.keys()

    for_the_daemon = services["homeround"]["environment"]["HOMEROUND_KAFKA"]
    assert for_the_daemon == advertised["PLAINTEXT"] == f"kafka{listening['PLAINTEXT']}"
    assert advertised["HOST"].startswith("127.0.0.1:")
    assert services["kafka"]["ports"] == [advertised["HOST"] + listening["HOST"]]
