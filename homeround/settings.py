"""The daemon's settings: options first, then `HOMEROUND_*` variables, then defaults."""

import json
import os
import re
import ssl
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, FilePath, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from adapters.http.client import Client
from adapters.kafka.connection import Cluster
from domain.fields import Instant
from homeround.errors import CommandError

Topic = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,200}$")]


def _servers(text: str) -> str:
    if not all(re.fullmatch(r"\s*[\w.:\[\]-]+:\d{1,5}\s*", server) for server in text.split(",")):
        raise ValueError("must be HOST:PORT, or several with commas between")
    return text


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HOMEROUND_", env_ignore_empty=True)

    agency: Annotated[list[Path], NoDecode] = []
    db: str = "sqlite:///homeround.db"
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8080
    now: Instant | None = None
    time_limit: Annotated[float, Field(gt=0, le=3600)] = 10.0
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    policy: Literal["greedy", "batch", "lookahead"] = "lookahead"
    batch_days: Annotated[int, Field(ge=1, le=28)] = 3
    batch_method: Literal["lbbd", "lns"] = "lbbd"
    lease_seconds: Annotated[float, Field(ge=1, le=600)] = 10.0
    retention_days: Annotated[int, Field(ge=31, le=36_500)] | None = None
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

    def client(self) -> Client:
        return Client(self.url, self.token.get_secret_value() if self.token else None)

    def cluster(self) -> Cluster | None:
        if self.kafka is None:
            return None
        security: dict[str, Any] = {}
        if tls := self.kafka_tls or self.kafka_ca_file or self.kafka_cert_file:
            try:
                context = security["ssl_context"] = ssl.create_default_context(
                    cafile=self.kafka_ca_file
                )
                if self.kafka_cert_file:
                    context.load_cert_chain(self.kafka_cert_file, self.kafka_key_file)
            except OSError as error:
                raise CommandError(
                    f"HOMEROUND_KAFKA_*_FILE: not a usable certificate or key: {error}"
                ) from None
        if any(sasl := (self.kafka_sasl_mechanism, self.kafka_username, self.kafka_password)):
            if not (all(sasl) and self.kafka_password):
                raise CommandError(
                    "HOMEROUND_KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD: give all three"
                )
            security |= {
                "sasl_mechanism": self.kafka_sasl_mechanism,
                "sasl_plain_username": self.kafka_username,
                "sasl_plain_password": self.kafka_password.get_secret_value(),
            }
        security["security_protocol"] = "SASL_" * any(sasl) + ("SSL" if tls else "PLAINTEXT")
        topics = self.kafka_events_topic, self.kafka_decisions_topic, self.kafka_dead_letter_topic
        if len(set(topics)) < len(topics):
            raise CommandError("HOMEROUND_KAFKA_*_TOPIC: the three topics must differ")
        return Cluster(self.kafka, *topics, self.kafka_group, security)

    @field_validator("agency", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        """In a variable, files are separated as in PATH, or given as a JSON list."""
        if not isinstance(value, str):
            return value
        return json.loads(value) if value.startswith("[") else value.split(os.pathsep)


def read_settings(**options: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        lines = [
            f"--{name.replace('_', '-')} (HOMEROUND_{name.upper()}): {cause}"
            if name in options
            else f"HOMEROUND_{name.upper()}: {cause}"
            for detail in error.errors()
            for name, cause in [
                (str(detail["loc"][0]), detail["msg"].removeprefix("Value error, "))
            ]
        ]
        raise CommandError("\n".join(lines)) from None
