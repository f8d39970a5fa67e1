"""The stages: the only place where reading, computing and writing meet."""
