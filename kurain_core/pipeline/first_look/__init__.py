"""Looking at a folder's files before any run: what `kurain init` drafts from and `kurain check` reports."""
