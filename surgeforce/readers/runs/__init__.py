"""A model's own run: its control files, and the water levels that it gave."""
