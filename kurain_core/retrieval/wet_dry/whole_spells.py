"""Wet minutes taken a spell at a time: a spell needs a sure core, and then keeps its light start and tail."""

import numpy as np

from kurain_core.retrieval.minute_grid import row_runs
from kurain_core.retrieval.series import Floats, Mask

# A radiometer or an SNR is free of the gain's drift, so the doubtful minutes beside a storm are mostly rain.
# These are shares of the threshold.
SNR_EDGE_SHARE = 0.5
RADIOMETER_EDGE_SHARE = 0.3
# Without a radiometer, sun and shade on the LNB or wind on the dish look like light rain. A core then leaves only
# this share of the doubt that the threshold allows: it reaches 0.85 when the threshold is 0.5.
CORE_DOUBT_SHARE = 0.3


def spell_limits(threshold: float, is_snr: Mask, has_radiometer: Mask) -> tuple[Floats, Floats]:
    """For each series: the probability above which a spell lasts, and the one that it must reach."""
    edge_share = np.select([has_radiometer, is_snr], [RADIOMETER_EDGE_SHARE, SNR_EDGE_SHARE], 1)
    edge = (threshold * edge_share).astype(np.float32)
    core = np.where(has_radiometer, threshold, 1 - CORE_DOUBT_SHARE * (1 - threshold)).astype(np.float32)
    return edge, core


def whole_spells(probability: Floats, threshold: float, is_snr: Mask, has_radiometer: Mask) -> Mask:
    """[series, minute]: which minutes are wet. `is_snr` and `has_radiometer` have one value a series.

    A spell is a run of minutes above an *edge* probability, and is wet if it reaches a *core* probability somewhere.
    """
    edge, core = spell_limits(threshold, is_snr, has_radiometer)
    wet = probability >= edge[:, None]
    _, start, stop = row_runs(wet)
    if len(start):
        # The wet minutes in order are the spells end to end.
        minutes = stop - start
        is_core = (probability >= core[:, None])[wet]
        has_core = np.logical_or.reduceat(is_core, minutes.cumsum() - minutes)
        wet[wet] = has_core.repeat(minutes)
    return wet
