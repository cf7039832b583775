"""The daemon's settings: options first, then `HOMEROUND_*` variables, then defaults."""

import json
import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from domain.fields import Instant
from homeround.errors import CommandError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HOMEROUND_", env_ignore_empty=True)

    agency: Annotated[list[Path], NoDecode] = []
    db: str = "sqlite:///homeround.db"
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8080
    now: Instant | None = None
    time_limit: Annotated[float, Field(gt=0, le=3600)] = 10.0
    log_level: Literal["debug", "info", "warning", "error"] = "info"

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
            for detail in error.errors()
            for name, cause in [
                (str(detail["loc"][0]), detail["msg"].removeprefix("Value error, "))
            ]
        ]
        raise CommandError("\n".join(lines)) from None
