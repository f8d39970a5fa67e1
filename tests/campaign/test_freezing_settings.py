import pytest
from pydantic import ValidationError

from kurain_core.campaign.freezing_settings import FreezingLevelSettings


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
