"""The k-R law that a campaign's settings choose: one by name, or a file fitted to local drops."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from kurain_core.campaign.law_file import FIT_AGAIN, is_law_file, law_for, parse_laws
from kurain_core.campaign.sensors import Channel
from kurain_core.errors import KurainError
from kurain_core.physics.power_law import LAWS, PowerLaw
from kurain_core.pipeline.workspace import Workspace
from kurain_core.store.fingerprint import digest_of_bytes

LawOf = Callable[[Channel], PowerLaw]


def _content(work: Workspace) -> bytes:
    path = Path(work.campaign.locate(work.settings.retrieval.k_r_law))
    try:
        return work.once("law file", path.read_bytes)
    except OSError as error:
        raise KurainError(path, f"it cannot be read ({error.strerror})", FIT_AGAIN) from None


def law_digest(work: Workspace) -> str | None:
    """Of the fitted file; None for a law chosen by name."""
    if not is_law_file(work.settings.retrieval.k_r_law):
        return None
    return work.once("law digest", lambda: digest_of_bytes(_content(work)))


def law_of(work: Workspace) -> LawOf:
    name = work.settings.retrieval.k_r_law
    if is_law_file(name):
        return work.once("laws", lambda: cache(partial(law_for, name, parse_laws(name, _content(work)))))
    return lambda channel: LAWS[name](channel.frequency_ghz, channel.polarization, channel.look_deg[0])
