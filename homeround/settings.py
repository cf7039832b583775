"""The daemon's settings: options first, then `HOMEROUND_*` variables, then defaults."""

import json
import os
import re
import ssl
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field, FilePath, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from daemon.ports import LONGEST_LEASE_SECONDS
from domain.fields import Instant
from homeround.errors import CommandError

if TYPE_CHECKING:
    from adapters.http.client import Client
    from adapters.kafka.connection import Cluster

Topic = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,200}$")]


def _servers(text: str) -> str:
    if not all(re.fullmatch(r"\s*[\w.:\[\]-]+:\d{1,5}\s*", server) for server in text.split(",")):
        raise ValueError("must be HOST:PORT, or several with commas between")
    return text


def _public_url(text: str) -> str:
    """Without a slash at its end, so that a path can follow it."""
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~%/-]*)?", text, re.ASCII):
        raise ValueError("must be like https://homeround.example.org, with no query or password")
    return text.rstrip("/")


class Settings(BaseSettings):
    """docs/commands.md explains each. Where a policy's setting is None, `Policy` has the default.

    The HTTP and Kafka libraries are imported only by a command that asks for one of them.
    """

    model_config = SettingsConfigDict(env_prefix="HOMEROUND_", env_ignore_empty=True)

    agency: Annotated[list[Path], NoDecode] = []
    db: str = "sqlite:///homeround.db"
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8080
    now: Instant | None = None
    time_limit: Annotated[float, Field(gt=0, le=3600)] | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    policy: Literal["greedy", "batch", "lookahead"] | None = None
    batch_days: Annotated[int, Field(ge=1, le=28)] | None = None
    batch_method: Literal["lbbd", "lns"] | None = None
    lease_seconds: Annotated[float, Field(ge=1, le=LONGEST_LEASE_SECONDS)] = 10.0
    retention_days: Annotated[int, Field(ge=31, le=36_500)] | None = None
    public_url: Annotated[str, AfterValidator(_public_url)] | None = None
    workers: Annotated[int, Field(ge=0, le=256)] | None = None
    url: str = "http://127.0.0.1:8080"
    token: SecretStr | None = None
    kafka: Annotated[str, AfterValidator(_servers)] | None = None
    kafka_events_topic: Topic = "homeround.events"
    kafka_decisions_topic: Topic = "homeround.decisions"
    kafka_dead_letter_topic: Topic = "homeround.dead-letters"
    kafka_group: Topic = "homeround"
    kafka_tls: bool = False
    kafka_ca_file: FilePath | None = None
    kafka_cert_file: FilePath | None = None
    kafka_key_file: FilePath | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None

    def client(self) -> "Client":
        """A client for the daemon at `url`."""
        from adapters.http.client import Client

        return Client(self.url, self.token.get_secret_value() if self.token else None)

    def cluster(self) -> "Cluster | None":
        """How to reach Kafka, or None where it is not in use."""
        if self.kafka is None:
            return None
        from adapters.kafka.connection import Cluster

        tls = self._tls_options()
        sasl = self._sasl_options()
        transport = "SSL" if tls else "PLAINTEXT"
        protocol = f"SASL_{transport}" if sasl else transport
        cluster = Cluster(
            servers=self.kafka,
            events=self.kafka_events_topic,
            decisions=self.kafka_decisions_topic,
            dead_letters=self.kafka_dead_letter_topic,
            group=self.kafka_group,
            security={**tls, **sasl, "security_protocol": protocol},
        )
        if len({cluster.events, cluster.decisions, cluster.dead_letters, cluster.marks}) < 4:
            raise CommandError(
                f"HOMEROUND_KAFKA_*_TOPIC: the three topics must differ, also from {cluster.marks}"
            )
        return cluster

    def _tls_options(self) -> dict[str, ssl.SSLContext]:
        if not (self.kafka_tls or self.kafka_ca_file or self.kafka_cert_file):
            return {}
        try:
            context = ssl.create_default_context(cafile=self.kafka_ca_file)
            if self.kafka_cert_file:
                # Without a password, OpenSSL would stop and ask for an encrypted key's.
                context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file, password="")
        except OSError as error:
            raise CommandError(
                f"HOMEROUND_KAFKA_*_FILE: not a usable certificate or unencrypted key: {error}"
            ) from None
        return {"ssl_context": context}

    def _sasl_options(self) -> dict[str, str]:
        if not (self.kafka_sasl_mechanism or self.kafka_username or self.kafka_password):
            return {}
        if not (self.kafka_sasl_mechanism and self.kafka_username and self.kafka_password):
            raise CommandError(
                "HOMEROUND_KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD: give all three"
            )
        return {
            "sasl_mechanism": self.kafka_sasl_mechanism,
            "sasl_plain_username": self.kafka_username,
            "sasl_plain_password": self.kafka_password.get_secret_value(),
        }

    @field_validator("agency", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        """In a variable, files are separated as in PATH, or given as a JSON list."""
        if not isinstance(value, str):
            return value
        return json.loads(value) if value.startswith("[") else value.split(os.pathsep)


def read_settings(**options: Any) -> Settings:
    """The settings of a command that has these options. One that is None was not given."""
    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        lines = [
            _fault_line(str(detail["loc"][0]), detail["msg"], options) for detail in error.errors()
        ]
        raise CommandError("\n".join(lines)) from None


def _fault_line(setting: str, message: str, option_names: Collection[str]) -> str:
    variable = f"HOMEROUND_{setting.upper()}"
    flag = f"--{setting.replace('_', '-')}"
    subject = f"{flag} ({variable})" if setting in option_names else variable
    return f"{subject}: {message.removeprefix('Value error, ')}"
