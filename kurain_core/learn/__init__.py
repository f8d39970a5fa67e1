"""Training of the wet/dry network."""
