"""The segment stage: for each minute of each signal channel, the chance that it is raining."""

from datetime import date
from pathlib import Path

import numpy as np

from kurain_core.days import DAY_MINUTES
from kurain_core.errors import KurainError
from kurain_core.pipeline.arrays import KEY_COLUMNS, OWN_DAY, digests_around, grid_column, grids_with_margins, read_for
from kurain_core.pipeline.stage import Inputs, Output, Stage
from kurain_core.pipeline.workspace import Workspace
from kurain_core.quality.jumps import find_jumps
from kurain_core.retrieval import mlp
from kurain_core.retrieval.lstm import SHIPPED_WEIGHTS
from kurain_core.retrieval.shared_path import pool_probability
from kurain_core.retrieval.wet_dry import DETECTORS
from kurain_core.store.fingerprint import digest_of_bytes

# Coarse enough that the last bits of a float, which differ between processors, rarely show.
PROBABILITY_DECIMALS = 3


def _weights_path(work: Workspace) -> Path:
    if work.settings.wet_dry.method == "mlp":
        return mlp.SHIPPED_WEIGHTS
    own = work.settings.wet_dry.weights
    return Path(work.campaign.locate(own)) if own else SHIPPED_WEIGHTS


def _weights(work: Workspace) -> bytes:
    try:
        return work.once("weights", _weights_path(work).read_bytes)
    except OSError as error:
        remedy = "Correct wet_dry.weights in campaign.toml, or remove it to use the shipped model."
        raise KurainError(_weights_path(work), f"cannot be read ({error.strerror})", remedy) from None


def _shared_paths(work: Workspace, day: date) -> list[tuple[int, int]]:
    return work.campaign.network_on(day).shared_paths(work.settings.wet_dry.shared_path_m)


def _plan(work: Workspace) -> dict[date, Inputs]:
    quality = work.settings.quality
    shared = {
        "wet/dry model": [work.settings.wet_dry.method, digest_of_bytes(_weights(work))],
        "quality settings": [quality.level_jump_db, quality.outage_drop_db],
    }
    return {
        day: {"levels": digests_around(work, "check", day), "shared paths": _shared_paths(work, day), **shared}
        for day in work.results.stamps("check")
    }


def _compute(work: Workspace, day: date) -> dict[str, Output]:
    own = read_for(work, "check", day, ["role", "quantity", "level_db"])
    (level_db,) = grids_with_margins(work, "check", day, own, {"level_db": np.nan})
    jumps = find_jumps(level_db, work.settings.quality.level_jump_db, work.settings.quality.outage_drop_db)
    level_db[jumps.flags != 0] = np.nan

    judged = (own["role"].to_numpy() == "signal") & np.isfinite(level_db[:, OWN_DAY]).any(axis=1)
    probability = np.full((len(own), DAY_MINUTES), np.nan, np.float32)
    if judged.any():
        stitched_db = level_db[judged] - jumps.step_db[judged].cumsum(axis=1)
        detect, is_snr = DETECTORS[work.settings.wet_dry.method], own["quantity"].to_numpy() == "snr"
        weights = _weights(work)
        try:
            probability[judged] = detect(stitched_db, is_snr[judged], weights)
        except KurainError as error:
            raise KurainError(_weights_path(work), error.cause, error.remedy) from None
    if pairs := _shared_paths(work, day):
        probability = pool_probability(probability, np.isfinite(level_db[:, OWN_DAY]), np.array(pairs))

    table = own.select(KEY_COLUMNS)
    for name, values in {"level_db": level_db, "step_db": jumps.step_db, "flags": jumps.flags}.items():
        table = table.append_column(name, grid_column(values[:, OWN_DAY]))
    return {
        "segment": Output(table.append_column("wet_probability", grid_column(probability.round(PROBABILITY_DECIMALS))))
    }


SEGMENT = Stage("segment", 1, _plan, _compute, reach_days=1)
