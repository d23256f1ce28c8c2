"""The home's daemon.toml. Every key has a default, and the file may be absent."""

from typing import Self

from pydantic import Field, model_validator

from thermiv.daemon.alerts import AlertSettings, hide_urls, read_alert_settings
from thermiv.daemon.service.home import Home
from thermiv.errors import InputError
from thermiv.settings import BadKey, Document, Section, validate


class ServerSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(8417, ge=0, le=65535)
    allowed_hosts: list[str] = Field(default_factory=list)
    tls_cert: str | None = None
    tls_key: str | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.tls_key and not self.tls_cert:
            raise BadKey("tls_cert", "is missing; give the certificate that goes with the key.")
        return self


class QueueSettings(Section):
    max_crashes: int = Field(3, ge=1)
    max_waiting: int = Field(1000, ge=1)
    allowed_procedures: list[str] = Field(default_factory=list)


class Settings(Section):
    server: ServerSettings = ServerSettings()
    queue: QueueSettings = QueueSettings()
    alerts: AlertSettings = AlertSettings()


def read_settings(home: Home) -> Settings:
    if not home.settings_file.exists():
        return Settings()
    # First, since its errors never quote a line that may hold a password.
    alerts = read_alert_settings(home.settings_file)
    document = Document.read(home.settings_file, "daemon")
    try:
        return validate(Settings, {**document.tables(), "alerts": alerts})
    except InputError as error:
        raise InputError(hide_urls(str(document.blame(error)))) from None
