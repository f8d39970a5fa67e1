"""Wet and dry minutes on dishes."""

from datetime import date
from pathlib import Path

import numpy as np

from kurain_core.campaign.campaign import Network
from kurain_core.days import OWN_DAY
from kurain_core.errors import KurainError
from kurain_core.pipeline.workspace.workspace import Workspace
from kurain_core.quality.rough_rain import contrast_db, paired_rows
from kurain_core.retrieval.series import Floats
from kurain_core.retrieval.wet_dry import edge, mlp
from kurain_core.retrieval.wet_dry.deep_fades import borne_out_db, with_deep_fades
from kurain_core.retrieval.wet_dry.lstm import SHIPPED_WEIGHTS
from kurain_core.retrieval.wet_dry.methods import DETECTORS, cached_model
from kurain_core.retrieval.wet_dry.shared_path import pool_probability, trusted_pairs


def weights_path(work: Workspace) -> Path:
    """The file of the dishes' wet/dry model: the campaign's own, or a shipped one."""
    settings = work.settings.wet_dry
    if settings.method == "mlp":
        return mlp.SHIPPED_WEIGHTS
    return Path(work.campaign.locate(settings.weights)) if settings.weights else SHIPPED_WEIGHTS


def _has_edge_models(work: Workspace) -> bool:
    """Whether edge models judge the records' ends. They foresee the shipped LSTM's answer, and no other's."""
    return work.settings.wet_dry.method == "lstm" and weights_path(work) == SHIPPED_WEIGHTS


def shared_paths(work: Workspace, day: date) -> list[tuple[int, int]]:
    """The pairs of the day's channels that look through the same air."""
    return work.campaign.network_on(day).shared_paths(work.settings.wet_dry.shared_path_m)


def _without_satellite_dips(network: Network, level_db: Floats) -> Floats:
    """The contrast, held up where the radiometer shows that a fall of it is the satellite's and not the rain's."""
    signals, skies = paired_rows(network, level_db)
    contrasts_db = level_db.copy()
    contrasts_db[signals] = borne_out_db(level_db[signals], level_db[skies])
    return contrasts_db


def wet_probability(work: Workspace, network: Network, level_db: Floats, rows: list[int], weights: bytes) -> Floats:
    """[row, minute] for some rows of dishes, from the whole network's levels with their margins."""
    settings = work.settings.wet_dry
    is_snr = np.array([network.channels[row].quantity == "snr" for row in rows])
    sky_rows = np.array([network.radiometer_of.get(row, -1) for row in rows])
    sky_db = level_db[sky_rows]
    sky_db[sky_rows < 0] = np.nan
    try:
        if _has_edge_models(work):
            probability = edge.dish_probability(level_db[rows], is_snr, sky_db, cached_model(weights))
        else:
            probability = DETECTORS[settings.method](level_db[rows], is_snr, weights, sky_db)
    except KurainError as error:
        raise KurainError(weights_path(work), error.cause, error.remedy) from None
    if settings.deep_fades:
        return with_deep_fades(probability, _without_satellite_dips(network, level_db)[rows], OWN_DAY)
    return probability


def pool_shared_paths(work: Workspace, day: date, level_db: Floats, probability: Floats) -> Floats:
    """The whole network's probabilities, with those of dishes that look through the same air pooled."""
    if not (pairs := shared_paths(work, day)):
        return probability
    network = work.campaign.network_on(day)
    trusted, roughly_trusted, copies = trusted_pairs(contrast_db(network, level_db), np.array(pairs))
    has_vote = np.isfinite(level_db[:, OWN_DAY])
    has_vote[copies] = False
    pooled = pool_probability(probability, has_vote, trusted)
    if len(roughly_trusted) > len(trusted) and _has_edge_models(work):
        ends = edge.Ends.of(level_db)
        ends = ends.take(np.isin(ends.rows, roughly_trusted))
        ends.overrule(pooled, ends.newest(pool_probability(probability, has_vote, roughly_trusted)))
    return pooled
