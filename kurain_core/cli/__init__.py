"""The `kurain` command."""
