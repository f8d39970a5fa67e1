"""The simulator: campaigns whose true rain is known.

`network` places the instruments, `weather` makes the storms, `observe` and `terrestrial` turn them into levels, and
`writer` writes the files. `feed` sends them as a live network would.
"""
