"""A drag law fitted to tide gauges, from a few runs of an unmodified model."""
