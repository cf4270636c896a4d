"""Settings from flags, CREDITSTREAM_* variables and a TOML file, in that order."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import (
    BaseSettings,
    EnvSettingsSource,
    InitSettingsSource,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from ..engine.errors import CreditstreamError
from ..engine.events import describe
from ..engine.settings import Settings
from .files.priors import load_rating_files
from .http.address import OFF, split_address, url_of
from .kafka.settings import KafkaOptions
from .notify.settings import Destinations
from .webhook import WebhookSettings

BOOK_NAME = re.compile(r"[A-Za-z0-9_.-]{1,64}")


class _Variables(EnvSettingsSource):
    """Kubernetes and Docker set CREDITSTREAM_REDIS_PORT=tcp://... for a service of that name."""

    def __call__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in super().__call__().items()
            if not (name.endswith("_port") and re.match(r"(tcp|udp|sctp)://", str(value)))
        }


class Config(BaseSettings, Settings):  # pyright: ignore[reportIncompatibleVariableOverride]
    """A book's settings, and where it runs. ``docs/settings.md`` describes each field."""

    model_config = SettingsConfigDict(
        env_prefix="CREDITSTREAM_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        extra="forbid",
        frozen=True,
    )

    book: str = "main"
    redis: str | None = Field(default=None, repr=False)
    mqtt: str | None = Field(default=None, repr=False)
    kafka: str | None = Field(default=None, repr=False)
    kafka_options: KafkaOptions = KafkaOptions()
    data_dir: Path | None = None
    redis_port: int = Field(default=6379, ge=0, le=65535)
    mqtt_port: int = Field(default=1883, ge=0, le=65535)
    stream_length: int = Field(default=250_000, ge=1)
    outbox_limit: int = Field(default=100_000, ge=1)
    mqtt_max_bytes: int | None = Field(default=None, ge=2048)
    mqtt_check: bool = True
    receipt_seconds: float = Field(default=30.0, ge=0, le=86_400)
    single_values: bool = True
    max_days_ahead: int = Field(default=7, ge=0, le=100_000)
    history_days: int = Field(default=7, ge=0)
    webhook: WebhookSettings = WebhookSettings()
    notify: Destinations = Field(default_factory=dict)
    http: str | None = None
    http_port: int = Field(default=8350, ge=0, le=65535)
    http_token: str | None = Field(default=None, repr=False)
    http_write_token: str | None = Field(default=None, repr=False)
    http_writes: bool = True
    http_max_file_bytes: int = Field(default=64 * 2**20, ge=1, le=2**28)
    http_posts_per_second: float = Field(default=100.0, gt=0, le=1e6)
    api_url: str | None = Field(default=None, repr=False)
    log_format: Literal["text", "json"] = "text"

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return init_settings, _Variables(settings_cls), dotenv_settings, file_secret_settings

    @field_validator("http")
    @classmethod
    def _is_address(cls, address: str | None) -> str | None:
        if address not in (None, OFF):
            split_address(address)
        return address

    @field_validator("http_token", "http_write_token", mode="plain")
    @classmethod
    def _is_token(cls, token: object, info: ValidationInfo) -> str | None:
        if token and token == info.data.get("http_token"):
            raise ValueError("must differ from http_token, or every reader could write")
        # Plain, since pydantic's own messages would quote it.
        if token is None or (isinstance(token, str) and re.fullmatch(r"[!-~]{16,512}", token)):
            return token
        raise ValueError("must be 16 to 512 ASCII characters, with no spaces")

    @field_validator("api_url")
    @classmethod
    def _is_url(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~%-]*)?", url):
            raise ValueError("must be such as http://127.0.0.1:8350, with no token or password")
        return url

    @field_validator("book")
    @classmethod
    def _safe_in_topics_and_keys(cls, name: str) -> str:
        if not BOOK_NAME.fullmatch(name):
            raise ValueError(f"{name!r} must be 1 to 64 letters, digits, '_', '.' or '-'")
        return name

    @field_validator("ratings", mode="before")
    @classmethod
    def _read_named_files(cls, section: Any) -> Any:
        return load_rating_files(section) if isinstance(section, dict) else section

    @property
    def settings(self) -> Settings:
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})

    @property
    def http_url(self) -> str | None:
        """Where a browser on this machine finds the address in ``http``."""
        return None if self.http in (None, OFF) else url_of(self.http)

    @property
    def folder(self) -> Path:
        return (self.data_dir or home() / "data").expanduser().absolute()


def home() -> Path:
    """The user's own creditstream folder."""
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "creditstream"


def load_config(file: Path | None = None, **flags: Any) -> Config:
    """A flag that is None was not given."""
    try:
        from_file = tomllib.loads(file.read_text(encoding="utf-8-sig")) if file else {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise CreditstreamError(f"{file} is not valid TOML: {error}") from None

    class Layered(Config):
        @classmethod
        def settings_customise_sources(
            cls,
            settings_cls: type[BaseSettings],
            init_settings: PydanticBaseSettingsSource,
            env_settings: PydanticBaseSettingsSource,
            dotenv_settings: PydanticBaseSettingsSource,
            file_secret_settings: PydanticBaseSettingsSource,
        ) -> tuple[PydanticBaseSettingsSource, ...]:
            variables = _Variables(settings_cls)
            return init_settings, variables, InitSettingsSource(settings_cls, from_file)

    try:
        return Layered(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        raise CreditstreamError(f"bad setting: {describe(error)}") from None
    except SettingsError as error:
        raise CreditstreamError(f"bad setting: {error}") from None
