"""Array methods for links between two masts."""
