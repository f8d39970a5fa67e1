"""Networks with a known truth."""
