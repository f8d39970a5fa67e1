"""Disdrometers' files: Parsivel, Thies LPM, RD-69 and RD-80."""

from kurain_core.ingest.disdrometers.files import read_spectra

__all__ = ["read_spectra"]
