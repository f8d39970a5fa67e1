"""Arrays in, arrays out: wet/dry, baseline, gain offset, transmissivity and rain."""
