"""What channels would measure in gamma-distributed rain, and which gamma distributions rain is taken to have."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from kurain_core.physics.drops import BIN_WIDTH_MM, DIAMETERS_MM
from kurain_core.physics.power_law import DB_KM_PER_MM2_M3
from kurain_core.physics.scattering import extinction_mm2, forward_amplitudes_mm, wavelength_mm
from kurain_core.physics.spectra import Numbers

Relation = tuple[float, float, float]
"""a, b and c of Λ = a μ² + b μ + c, in 1/mm."""

VAN_LETH: Relation = (0.025, 1.0, 2.0)
# The paper's relation reaches Λ = 0 near -2. At 50 the drops are too small to be flattened.
MU_RANGE = (-2.0, 50.0)
# Of the mass-weighted mean diameter, (μ + 4) / Λ.
MEAN_RANGE_MM = (0.4, 4.0)
# A channel's name is its frequency in GHz and its kind, such as 38H or 26phi.
NAME = re.compile(r"(\d+(?:\.\d+)?)(h|v|c|phi)", re.IGNORECASE)
# The mask has this many cells a side, holds this share of the spectra, and needs so many to be fitted.
MASK_CELLS = 128
MASK_SHARE = 0.95
FEWEST_SPECTRA = 50
# Without a mask, a plausible Λ lies within this factor of the relation, and μ within this range.
BAND_FACTOR = 2.0
BAND_MU = (-1.0, 30.0)


class Observable(NamedTuple):
    """Specific attenuation in dB/km for H, V or C (circular), or for `phi` the phase of H less V in degrees/km."""

    frequency_ghz: float
    kind: str

    @classmethod
    def named(cls, name: str) -> Self | None:
        """The observable that a name such as `38H` stands for, or None."""
        match = NAME.fullmatch(name.strip())
        if not match:
            return None
        frequency_ghz, kind = match.groups()
        return cls(float(frequency_ghz), "phi" if kind.lower() == "phi" else kind.upper())

    def __str__(self) -> str:
        return f"{self.frequency_ghz:g}{self.kind}"

    def weights(self, elevation_deg: float) -> Numbers:
        """[diameter]: the weights whose product with N(D) on `DIAMETERS_MM` is the measurement."""
        if self.kind == "phi":
            horizontal, vertical = forward_amplitudes_mm(self.frequency_ghz, elevation_deg)
            return np.degrees(1e-3 * wavelength_mm(self.frequency_ghz) * (horizontal - vertical).real) * BIN_WIDTH_MM
        h_mm2, v_mm2 = extinction_mm2(self.frequency_ghz, elevation_deg)
        section_mm2 = {"H": h_mm2, "V": v_mm2, "C": (h_mm2 + v_mm2) / 2}[self.kind]
        return DB_KM_PER_MM2_M3 * section_mm2 * BIN_WIDTH_MM


def one_drop_density(mu: Numbers, slope_per_mm: Numbers) -> Numbers:
    """N(D) on `DIAMETERS_MM`, a new last axis, for one drop in a cubic metre."""
    mu = np.asarray(mu)[..., None]
    slope = np.asarray(slope_per_mm)[..., None]
    shape = np.exp(mu * np.log(DIAMETERS_MM) - slope * DIAMETERS_MM)
    # Counted in classes, since the integral from zero is infinite once μ is -1 or less.
    return shape / (shape.sum(axis=-1, keepdims=True) * BIN_WIDTH_MM)


def mu_nodes(count: int) -> Numbers:
    """Values of μ that span `MU_RANGE`, closer together where the distribution changes faster."""
    return np.geomspace(MU_RANGE[0] + 4, MU_RANGE[1] + 4, count) - 4


def _cell(value: Numbers, low: float, high: float) -> Numbers:
    """A value's place along one side of the mask, whose scale is logarithmic."""
    return np.log(value / low) / math.log(high / low) * MASK_CELLS


def _cells(mu: Numbers, slope_per_mm: Numbers) -> tuple[Numbers, Numbers]:
    """Each distribution's row in the mask, by μ, and its column, by mean diameter. Neither is rounded."""
    return _cell(mu + 4, MU_RANGE[0] + 4, MU_RANGE[1] + 4), _cell((mu + 4) / slope_per_mm, *MEAN_RANGE_MM)


@dataclass(frozen=True)
class DropClimate:
    """The relation that closes the two-parameter method, and the mask that bounds the three-parameter one."""

    relation: Relation = VAN_LETH
    mask: NDArray[np.bool_] | None = None
    """Which cells of μ and mean diameter are plausible. Without one, a band about the relation serves."""

    def plausible(self, mu: Numbers, slope_per_mm: Numbers) -> NDArray[np.bool_]:
        """Which of these gamma distributions rain is taken to have."""
        if self.mask is None:
            usual = np.polyval(self.relation, mu)
            near = (slope_per_mm >= usual / BAND_FACTOR) & (slope_per_mm <= usual * BAND_FACTOR)
            return near & (mu >= BAND_MU[0]) & (mu <= BAND_MU[1])
        row, column = (each.astype(np.intp).clip(0, MASK_CELLS - 1) for each in _cells(mu, slope_per_mm))
        return self.mask[row, column]

    @classmethod
    def fitted(cls, mu: Numbers, slope_per_mm: Numbers) -> Self:
        """The climate of measured spectra, from their gamma parameters (van Leth et al. 2020).

        The relation is a least-squares parabola, and the mask is the densest region that holds 95% of the spectra.
        """
        usable = (mu >= MU_RANGE[0]) & (mu <= MU_RANGE[1]) & (slope_per_mm > 0) & np.isfinite(slope_per_mm)
        mu = mu[usable]
        slope_per_mm = slope_per_mm[usable]
        count = len(np.unique(mu))
        if count < FEWEST_SPECTRA:
            raise ValueError(f"{count} different spectra have a gamma fit, and {FEWEST_SPECTRA} are needed")
        a, b, c = np.polyfit(mu, slope_per_mm, 2).tolist()
        cells = _cells(mu, slope_per_mm)
        counts = np.histogram2d(*cells, bins=MASK_CELLS, range=[(0, MASK_CELLS)] * 2)[0]
        # Scott's rule for the kernel's width.
        density = gaussian_filter(counts, [each.std() * len(mu) ** (-1 / 6) for each in cells])
        level = np.quantile(density.ravel(), 1 - MASK_SHARE, weights=counts.ravel(), method="inverted_cdf")
        return cls((a, b, c), density >= level)
