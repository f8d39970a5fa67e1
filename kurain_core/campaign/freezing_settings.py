"""The [freezing_level] table of campaign.toml."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from kurain_core.campaign.section import Section

SourceName = Literal["file", "arpege", "climatology"]


class ArpegeSettings(Section):
    """Météo-France's portal. Its credentials come from the environment, never from here."""

    url: str = "https://public-api.meteofrance.fr/public/arpege/1.0/wcs"
    token_url: str = "https://portail-api.meteofrance.fr/token"
    requests_per_minute: int = Field(default=50, ge=1)
    step_hours: Literal[1, 2, 3, 6] = 3

    @field_validator("url", "token_url")
    @classmethod
    def _protects_credentials(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.username or parts.password or parts.query or parts.fragment:
            raise ValueError("give the address alone; credentials go in the KURAIN_ARPEGE_* environment variables")
        local = parts.scheme == "http" and parts.hostname in ("127.0.0.1", "::1", "localhost")
        if not (local or (parts.scheme == "https" and parts.hostname)) or parts.port == 0:
            raise ValueError("the address must start with https://, since credentials are sent to it")
        return url.rstrip("/")


class FreezingLevelSettings(Section):
    """Each sensor and hour takes its freezing level from the first of `sources` that has one."""

    sources: tuple[SourceName, ...] = ("file", "arpege", "climatology")
    arpege: ArpegeSettings = ArpegeSettings()

    @field_validator("sources")
    @classmethod
    def _each_once(cls, sources: tuple[SourceName, ...]) -> tuple[SourceName, ...]:
        if not sources or len(set(sources)) < len(sources):
            raise ValueError("name at least one source, and each only once")
        return sources
