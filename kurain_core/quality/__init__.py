"""Sample flags, and the Great Expectations gate."""
