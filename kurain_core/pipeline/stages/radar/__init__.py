"""The radar stage: gridded radar near the network, day by day."""
