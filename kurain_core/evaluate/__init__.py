"""Pairing with gauges, and scores."""
