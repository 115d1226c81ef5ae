"""A forcing against buoys, and model runs against tide gauges."""
