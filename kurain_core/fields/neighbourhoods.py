"""Each track's nearest neighbours, and the ordinary kriging of each track from them."""

from collections.abc import Iterator

import numpy as np

from kurain_core.fields.correlation import Correlation
from kurain_core.fields.segments import Segments

NEIGHBOURS = 12
SYSTEMS_AT_ONCE = 8192
# The noise of a neighbour that takes no part. It is finite, so that every system can be solved.
SILENT = 1e9


def known_neighbours(segments: Segments, known: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Sets of tracks and steps, each with those tracks' neighbours as [track, neighbour]. `known` is [track, step].

    The first set is every track in every step. A later one takes its place for the tracks whose usual neighbours are
    mostly unknown in some steps, as in an outage of one region.
    """
    everyone = np.arange(len(segments))
    usual = segments.nearest_others(everyone, everyone, NEIGHBOURS)
    yield everyone, np.arange(known.shape[1]), usual
    patterns, pattern_of_step = np.unique(known, axis=1, return_inverse=True)
    for number, pattern in enumerate(patterns.T):
        found = pattern[usual].sum(axis=1)
        rows = np.flatnonzero((found < NEIGHBOURS / 2) & (found < pattern.sum() - pattern))
        if len(rows):
            steps = np.flatnonzero(pattern_of_step.ravel() == number)
            yield rows, steps, segments.nearest_others(rows, np.flatnonzero(pattern), NEIGHBOURS)


def ordinary_weights(among: np.ndarray, towards: np.ndarray) -> np.ndarray:
    """Kriging weights that sum to 1, from covariances as [system, member, member] and [system, member]."""
    solved = np.linalg.solve(among, np.stack([towards, np.ones_like(towards)], axis=2))
    simple = solved[..., 0]
    of_mean = solved[..., 1] / solved[..., 1].sum(axis=1, keepdims=True)
    return simple + (1 - simple.sum(axis=1, keepdims=True)) * of_mean


def never_negative(weights: np.ndarray) -> np.ndarray:
    """The weights without their negative parts, so that more rain on a track is never less on the map."""
    positive = np.maximum(weights, 0)
    return positive / positive.sum(axis=1, keepdims=True)


def error_variance(weights: np.ndarray, among: np.ndarray, towards: np.ndarray, own: np.ndarray | float) -> np.ndarray:
    """The variance of the error that any such weights make, as a share of the variance of the rain."""
    shared = (among @ weights[..., None])[..., 0]
    return np.maximum(own + np.vecdot(weights, shared - 2 * towards), 1e-6)


class Neighbourhoods:
    """The correlations around each track, which serve all steps of a day."""

    def __init__(self, correlation: Correlation, known: np.ndarray) -> None:
        self._sets = [
            (rows, steps, neighbours, correlation.within(np.column_stack([rows, neighbours])))
            for rows, steps, neighbours in known_neighbours(correlation.segments, known)
        ]

    def left_out(self, values: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each track's value as kriged from the others, and the variance of that. All are [track, step].

        Noise and variance are shares of the variance of the rain. A value with infinite noise takes no part, and the
        estimate is NaN where no other does.
        """
        used = np.isfinite(noise) & np.isfinite(values)
        values = np.where(used, values, 0)
        noise = np.where(used, noise, SILENT)
        estimates = np.full(values.shape, np.nan)
        variances = np.full(values.shape, np.inf)
        for rows, steps, neighbours, correlations in self._sets:
            rows_at_once = max(SYSTEMS_AT_ONCE // len(steps), 1)
            for first in range(0, len(rows), rows_at_once):
                part = slice(first, first + rows_at_once)
                around = neighbours[part, None, :], steps[:, None]
                itself = (neighbours[part] == rows[part, None])[:, None, :]
                cells = np.ix_(rows[part], steps)
                noise_around = np.where(itself, SILENT, noise[around])
                estimates[cells], variances[cells] = _krige(correlations[part], values[around], noise_around)
        return estimates, variances


def _krige(correlations: np.ndarray, values: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From [track, step, neighbour] to [track, step]. Each track comes first in its own correlations."""
    heard = (noise < SILENT).any(axis=2)
    # Dry steps need only a variance. Of those, only a track's first and any whose noise is new are solved.
    solved = np.count_nonzero(values, axis=2) > 0
    solved[:, 0] = True
    solved[:, 1:] |= (noise[:, 1:] != noise[:, :-1]).any(axis=2)
    tracks = np.nonzero(solved)[0]
    among = correlations[tracks, 1:, 1:].astype(float)
    diagonal = np.arange(among.shape[1])
    among[:, diagonal, diagonal] += noise[solved]
    towards = correlations[tracks, 0, 1:].astype(float)
    weights = never_negative(ordinary_weights(among, towards))
    estimates = np.zeros(solved.shape)
    estimates[solved] = np.vecdot(weights * (noise[solved] < SILENT), values[solved])
    last_solved = solved.cumsum().reshape(solved.shape) - 1
    variances = error_variance(weights, among, towards, correlations[tracks, 0, 0])[last_solved]
    return np.where(heard, estimates, np.nan), np.where(heard, variances, np.inf)
