"""Rain now: the ordinary stages on the newest days alone, and the latest figures that come of them."""
