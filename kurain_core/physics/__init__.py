"""Pure formulas: geometry, scattering, k-R laws, radiometry and the atmosphere."""
