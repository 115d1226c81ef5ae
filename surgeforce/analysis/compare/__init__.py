"""Finished model runs side by side, in metres of water."""
