"""Finding a request's campaign. Its store is only ever opened to be read."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from fastapi import HTTPException

from kurain_airflow.discovery import Broken, Found, campaigns_from_environment
from kurain_core.campaign.campaign import Campaign
from kurain_core.days import MINUTE_MS
from kurain_core.errors import KurainError
from kurain_core.pipeline.live.figures import SILENT_AFTER_MS
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.store.locations import open_objects
from kurain_core.store.objects import Objects
from kurain_core.store.results import SupersededError

T = TypeVar("T")
UPDATE_MINUTES = 5


def campaigns_by_name() -> dict[str, Found | Broken]:
    """Every campaign. Of those that share a name, the one that can be used keeps it."""
    named: dict[str, Found | Broken] = {}
    for campaign in campaigns_from_environment():
        if isinstance(campaign, Found) or campaign.name not in named:
            named[campaign.name] = campaign
    return named


def find_campaign(name: str) -> Found:
    """The campaign of that name. Raises if there is none, or if it cannot be used."""
    campaign = campaigns_by_name().get(name)
    if campaign is None:
        raise HTTPException(404, f"No campaign is called {name}.")
    if isinstance(campaign, Broken):
        raise KurainError(f"Campaign {name} cannot be read", campaign.problem, "")
    return campaign


def is_live(campaign: Found | Broken) -> bool:
    """Whether Airflow updates its rain every few minutes."""
    return isinstance(campaign, Found) and bool(campaign.settings.airflow.now_minutes)


def old_after_ms(found: Found) -> int:
    """The age from which an update no longer shows the present. The next one is given time to finish."""
    return max(SILENT_AFTER_MS, (found.settings.airflow.now_minutes + UPDATE_MINUTES) * MINUTE_MS)


def store_of(found: Found) -> Objects:
    """A campaign's store alone, which spares reading its list of sensors."""
    return open_objects(found.store or Campaign(found.folder, found.settings, (), ()).locate(found.settings.store))


def read_workspace(found: Found, read: Callable[[Workspace], T]) -> T:
    """The result of `read` on a campaign."""
    # A run may replace an object between its listing and its reading.
    for _ in range(2):
        with suppress(SupersededError):
            return read(Workspace(found.folder, found.store, read_only=True))
    return read(Workspace(found.folder, found.store, read_only=True))
