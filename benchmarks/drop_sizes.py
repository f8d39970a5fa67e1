"""`python -m benchmarks.drop_sizes`: the tables against root finders. Given disdrometer files,
the evaluation of van Leth et al. (2020).
"""

import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy.optimize import brentq, root

from benchmarks.figures import KURAIN, Figure, cost_of
from kurain_core.physics.drops import BIN_WIDTH_MM, DIAMETERS_MM, rain_rate_mm_h
from kurain_core.physics.spectra import Numbers, Spectra, averaged, gamma_by_moments, moment, specific_attenuation_db_km
from kurain_core.readers.disdrometers.files import read_spectra
from kurain_core.retrieval.drop_sizes.forward_model import (
    MU_RANGE,
    VAN_LETH,
    DropClimate,
    Observable,
    one_drop_density,
)
from kurain_core.retrieval.drop_sizes.inversion import DropSizeInversion, DropSizes, Reason

H38 = Observable(38, "H")
V38 = Observable(38, "V")
PHI38 = Observable(38, "phi")
H26 = Observable(26, "H")
ROWS = 1_000_000
SOLVER_ROWS = 1000
PATH_KM = 2.2
STARTS = (2.0, 6.0, 12.0, 0.0)


def _by_solver(weights: Numbers, row: Numbers) -> float:
    """The rain rate by Brent's method, or by Powell's from several starts, as in the paper. NaN without a root."""
    log_mm = np.log(DIAMETERS_MM)
    ratios = row[1:] / row[0]

    def miss(mu: float, slope: float) -> Numbers:
        modelled = weights @ np.exp(mu * log_mm - slope * DIAMETERS_MM)
        return modelled[1:] / modelled[0] - ratios

    def usual(mu: float) -> float:
        return (VAN_LETH[0] * mu + VAN_LETH[1]) * mu + VAN_LETH[2]

    if len(row) == 2:
        try:
            mu = brentq(lambda mu: miss(mu, usual(mu))[0], *MU_RANGE)
        except ValueError:
            return np.nan
        slope = usual(mu)
    else:
        for start in STARTS:
            found = root(lambda x: miss(*x), (start, usual(start)), method="hybr")
            mu, slope = found.x
            if found.success and mu > MU_RANGE[0] and DropClimate().plausible(mu, slope):
                break
        else:
            return np.nan
    density = np.exp(mu * log_mm - slope * DIAMETERS_MM)
    return float(rain_rate_mm_h(density) * row[0] / (weights[0] @ density))


def measure(scratch: Path) -> Iterator[Figure]:
    random = np.random.default_rng(0)
    for name, channels in (("two parameters", (H38, V38)), ("three parameters", (H38, V38, PHI38))):
        weights = np.array([channel.weights(0) for channel in channels])
        mu = random.uniform(0, 15, (20_000, 1))
        slope = np.polyval(VAN_LETH, mu) * random.lognormal(0, 0.15, mu.shape)
        shapes = weights @ (DIAMETERS_MM**mu * np.exp(-slope * DIAMETERS_MM)).T
        rows = np.tile(shapes / shapes[0], ROWS // len(mu)) * random.lognormal(0, 1, ROWS)

        start = time.process_time()
        sizes = DropSizeInversion(channels)(list(rows))
        table_us = (time.process_time() - start) / ROWS * 1e6
        start = time.process_time()
        with np.errstate(all="ignore"):
            solved = np.array([_by_solver(weights, row) for row in rows.T[:SOLVER_ROWS]])
        solver_us = (time.process_time() - start) / SOLVER_ROWS * 1e6
        detail = f"{table_us:.2f} against {solver_us:.0f} µs a row: {solver_us / table_us:.0f} times faster"
        yield Figure(f"{name}, time", 100 * table_us / solver_us, 1, "% of scipy's", detail)

        difference = np.abs(sizes.rain_mm_h[:SOLVER_ROWS] / solved - 1)
        detail = f"on {np.isfinite(difference).sum()} of the {np.isfinite(solved).sum()} rows where scipy converged"
        left = sizes.reason[:SOLVER_ROWS][np.isfinite(solved) & np.isnan(difference)]
        detail += "".join(f"; {(left == each).sum()} {Reason(each).name.lower()}" for each in np.unique(left))
        yield Figure(f"{name}, largest difference in rain", 100 * np.nanmax(difference), 1, "%", detail)

        times = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + 60 * np.arange(ROWS), timezone="UTC")
        table = pa.table({"time": times, **dict(zip(map(str, channels), rows, strict=True))})
        pyarrow.csv.write_csv(table, scratch / "links.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
        cost = cost_of(KURAIN, "dsd", scratch / "links.csv", "--out", scratch / "sizes.csv")
        yield Figure(f"{name}, kurain dsd on a million rows", cost.memory_gb, 1, "GB", f"in {cost.seconds:.1f} s")


def measured(spectra: Spectra, channel: Observable) -> Numbers:
    if channel.kind != "phi":
        return specific_attenuation_db_km(spectra, *channel, 0)
    per_volume = np.interp(spectra.diameter_mm, DIAMETERS_MM, channel.weights(0) / BIN_WIDTH_MM / DIAMETERS_MM**3)
    return spectra.density_m3_mm @ (per_volume * spectra.diameter_mm**3 * spectra.width_mm)


def scores(retrieved: Numbers, true: Numbers) -> str:
    """MOR, MAD and 95AD over the median of the truth, then the failure ratio."""
    residuals = (retrieved - true)[np.isfinite(retrieved)] / np.median(true)
    if not len(residuals):
        return "no row solved"
    mad, ad95 = np.percentile(np.abs(residuals - np.median(residuals)), [50, 95])
    return f"{np.median(residuals):.3f} / {mad:.4f} / {ad95:.2f} / {1 - len(residuals) / len(true):.1%}"


def evaluate(paths: Sequence[Path]) -> Iterator[str]:
    spectra = averaged(read_spectra(paths)[0], 60)
    wet = spectra.rain_mm_h > 0.1
    rain = spectra.rain_mm_h[wet]

    def trip(
        *channels: Observable, offset_db: float = 0, step_db: float = 0, climate: DropClimate | None = None
    ) -> DropSizes:
        fades_db = np.array([measured(spectra, each)[wet] for each in channels]) * PATH_KM + offset_db
        fades_db = np.round(fades_db / step_db) * step_db if step_db else fades_db
        return DropSizeInversion(channels, 0, climate)(list(fades_db / PATH_KM))

    def moment_scores(sizes: DropSizes, n: int) -> str:
        one = one_drop_density(sizes.mu, sizes.slope_per_mm) @ DIAMETERS_MM**n * BIN_WIDTH_MM
        return scores(sizes.drops_m3 * one, moment(spectra, n)[wet])

    yield f"{wet.sum()} minutes, median {np.median(rain):.2f} mm/h. MOR / MAD / 95AD / failures"
    local = DropClimate.fitted(*(each[wet] for each in gamma_by_moments(spectra)[1:]))
    for channels in ((H38, V38), (H38, V38, PHI38), (H26, H38)):
        sizes = trip(*channels)
        name = " ".join(map(str, channels))
        yield f"{name}, rain: {scores(sizes.rain_mm_h, rain)}; rows by reason {np.bincount(sizes.reason)}"
        yield f"{name}, rain, fitted to these spectra: {scores(trip(*channels, climate=local).rain_mm_h, rain)}"
        yield from (f"{name}, M{n}: {moment_scores(sizes, n)}" for n in range(7))
    for ghz in (10, 15, 20, 26, 32, 38, 45):
        sizes = trip(Observable(ghz, "H"), Observable(ghz, "V"))
        yield f"{ghz} GHz H and V, rain: {scores(sizes.rain_mm_h, rain)}; M3: {moment_scores(sizes, 3)}"
    for pair in ((10, 15), (15, 26), (15, 38), (26, 38), (38, 45)):
        yield f"{pair} GHz H, M3: {moment_scores(trip(*(Observable(ghz, 'H') for ghz in pair)), 3)}"
    for channels in ((H38, V38), (H26, H38)):
        name = " ".join(map(str, channels))
        for db in (0.1, 0.5, 1, 5):
            yield f"{name}, offset {db} dB: {scores(trip(*channels, offset_db=db).rain_mm_h, rain)}"
        for db in (0.001, 0.01, 0.1, 1):
            yield f"{name}, steps of {db} dB: {scores(trip(*channels, step_db=db).rain_mm_h, rain)}"


def main(names: list[str]) -> int:
    if names:
        print(*evaluate([Path(name) for name in names]), sep="\n")
        return 0
    with tempfile.TemporaryDirectory() as scratch:
        figures = list(measure(Path(scratch)))
    print(*figures, sep="\n")
    return int(not all(figure.met for figure in figures))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
