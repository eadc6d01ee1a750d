"""The service's settings. Each is read from an environment variable that begins with YARDHOLD_."""

import os
from base64 import b64decode
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, HttpUrl, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


class SetupError(Exception):
    """A command cannot go on, for a reason that the operator can mend."""


MACHINE_INSTALL_DIR = Path("/usr/local/lib/yardhold")


def _own_folder(name: str, for_root: Path) -> Path:
    if os.geteuid() == 0:
        return for_root
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / name


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="YARDHOLD_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr | None = None
    database_connections: int = Field(5, ge=1, le=100)
    data_dir: Path = Field(default_factory=lambda: _own_folder("yardhold", Path("/var/lib/yardhold")))
    postgres_bin: Path | None = None
    postgres_install_dir: Path = Field(
        default_factory=lambda: _own_folder("yardhold-programs", MACHINE_INSTALL_DIR)
    )
    postgres_channel: str = "conda-forge"
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(2, ge=0, le=64)

    max_upload_mb: float = Field(128, gt=0)
    max_body_mb: float = Field(16, gt=0)
    max_time_limit_s: float = Field(3600, gt=0)
    max_queued_jobs: int = Field(500, ge=1)
    rate_per_s: float = Field(200, gt=0)
    rate_burst: int = Field(4000, ge=1)

    worker_timeout_s: float = Field(10, ge=1)
    max_failures: int = Field(3, ge=1)
    solver_memory_mb: int | None = Field(None, ge=1)
    retention_days: float = Field(90, gt=0, le=36500)

    webhook_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    webhook_secret: SecretStr | None = None
    webhook_old_secret: SecretStr | None = None
    webhook_retry_s: float = Field(5, gt=0, le=3600)

    digitraffic_url: HttpUrl | None = None
    digitraffic_user: str | None = Field(None, pattern=r"^[!-~]([ -~]*[!-~])?$")

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _split_at_commas(cls, hosts: object) -> object:
        return hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts

    @field_validator("webhook_secret", "webhook_old_secret")
    @classmethod
    def _long_enough(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret and len(b64decode(secret.get_secret_value().removeprefix("whsec_") + "==")) < 24:
            raise ValueError("must be whsec_ and then at least 24 random bytes in base64")
        return secret

    @model_validator(mode="after")
    def _webhooks_are_signed(self) -> Self:
        if self.webhook_hosts and self.webhook_secret is None:
            raise ValueError("YARDHOLD_WEBHOOK_HOSTS needs YARDHOLD_WEBHOOK_SECRET, to sign what is sent")
        return self


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**overrides)
    except ValidationError as error:
        faults = [
            "".join(f"YARDHOLD_{str(name).upper()}: " for name in fault["loc"][:1])
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
        raise SetupError("; ".join(faults)) from None
