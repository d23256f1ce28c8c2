"""The [alerts] table of daemon.toml. Its URLs hold passwords, so no error ever quotes a value."""

import re
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import ConfigDict, Field, SecretStr, field_validator, model_validator

from thermiv.errors import InputError, suggest
from thermiv.settings import BadKey, Document, Section, validate

Kind = Literal["done", "failed", "tripped", "out-of-limits", "missed", "low-disk"]

_MAX_URLS = 20
_URL = re.compile(r"[a-z][a-z0-9+.-]*://[^\x00-\x1f]*", re.IGNORECASE)


class AlertSettings(Section):
    model_config = ConfigDict(hide_input_in_errors=True)

    urls: list[SecretStr] = Field(default_factory=list)
    on: list[Kind] = Field(default_factory=lambda: list(get_args(Kind)))
    low_disk_MB: float = Field(1000.0, ge=0)
    repeat_after_s: float = Field(21600.0, ge=0)
    give_up_after_s: float = Field(86400.0, gt=0)
    heartbeat_url: SecretStr | None = None
    heartbeat_every_s: float = Field(300.0, ge=1, le=86400)

    @model_validator(mode="before")
    @classmethod
    def _refuse_stray_urls(cls, table: Any) -> Any:
        """Before the usual checks, whose errors show what they found."""
        if isinstance(table, cls):
            return table
        if not isinstance(table, dict):
            raise ValueError("should be a table; head it [alerts], and list the URLs as 'urls'.")
        for key, value in table.items():
            if "://" in str(key):
                raise ValueError('has a URL as a key; list it as urls = ["..."].')
            if key in cls.model_fields.keys() - {"urls", "heartbeat_url"} and "://" in repr(value):
                raise BadKey(key, "holds a URL; move it to 'urls' or 'heartbeat_url'.")
        return table

    @field_validator("urls", mode="before")
    @classmethod
    def _apprise_urls(cls, given: Any) -> list[SecretStr]:
        urls = given if isinstance(given, list) else [given]
        if len(urls) > _MAX_URLS:
            raise ValueError(f"lists {len(urls)} URLs; keep to {_MAX_URLS}.")
        for number, url in enumerate(urls, 1):
            if not (isinstance(url, str) and _URL.fullmatch(url.strip())):
                raise ValueError(
                    f"has no URL as its entry {number}; write an apprise URL in quotes, which "
                    "begins with the name of its service, a colon and two slashes."
                )
        return [SecretStr(url) for url in dict.fromkeys(url.strip() for url in urls)]

    @field_validator("heartbeat_url", mode="before")
    @classmethod
    def _web_url(cls, url: Any) -> SecretStr:
        if not (isinstance(url, str) and re.fullmatch(r"https?://(?!/)[!-~]+", url.strip())):
            raise ValueError("is no web address; give one that begins with https or http.")
        return SecretStr(url.strip())


def read_alert_settings(path: Path) -> AlertSettings:
    """The [alerts] table of this file, whatever else it holds. Without either, no alert is sent."""
    if not path.exists():
        return AlertSettings()
    document = Document.read(path, "daemon")
    try:
        tables = document.tables()
    except InputError as error:
        # The usual message quotes the line.
        line = re.search(r": (line \d+) \(", str(error))
        place = line[1] if line else "a line"
        raise InputError(
            f"{path}: {place} is not valid TOML; mend it, and keep each URL in straight quotes."
        ) from None
    for name in tables.keys() & {"alert", "Alerts"}:
        raise document.blame(BadKey(name, f"is not a known table; {suggest(name, ['alerts'])}"))
    try:
        return validate(_DaemonFile, {"alerts": tables.get("alerts", {})}).alerts
    except InputError as error:
        raise document.blame(error) from None


def hide_urls(text: str) -> str:
    return re.sub(r"[a-zA-Z][\w+.-]*://\S*", "(a URL)", text)


class _DaemonFile(Section):
    alerts: AlertSettings
