import pytest
from pydantic import ValidationError

from kurain_core.campaign.freezing_settings import FreezingLevelSettings
from kurain_core.campaign.settings_file import load_settings
from kurain_core.errors import KurainError


@pytest.mark.parametrize(
    "table",
    [
        {"sources": []},
        {"sources": ["file", "file"]},
        {"sources": ["radar"]},
        {"arpege": {"api_key": "x"}},
        {"arpege": {"url": "http://portal.example/wcs"}},
        {"arpege": {"token_url": "https://me:secret@portal.example/token"}},
        {"arpege": {"url": "https://portal.example:port/wcs"}},
        {"arpege": {"step_hours": 5}},
        {"arpege": {"requests_per_minute": 0}},
    ],
)
def test_bad_settings_are_refused(table):
    with pytest.raises(ValidationError):
        FreezingLevelSettings(**table)


@pytest.mark.parametrize("source", ["arpege", "arpege_bucket", "open_meteo"])
def test_a_secret_in_an_address_is_not_quoted_back(tmp_path, source):
    (tmp_path / "campaign.toml").write_text(f'[freezing_level.{source}]\nurl = "https://example.org/?apikey=hunter2"')
    with pytest.raises(KurainError, match="credentials go in the environment") as refusal:
        load_settings(tmp_path / "campaign.toml")
    assert "hunter2" not in str(refusal.value)
