"""Rain warnings: which thresholds of campaign.toml the newest rain has crossed, and where."""
