"""A storm's motion, the geometry around it, its centre in a wind field, and its vortex."""

from surgeforce.storm.centre import SEARCH_RADIUS, find_centre
from surgeforce.storm.geometry import Centre, Points, distance, nearest_weights, polar
from surgeforce.storm.track import Storm
from surgeforce.storm.vortex import VORTEX_MODELS, Vortex

__all__ = [
    "SEARCH_RADIUS",
    "VORTEX_MODELS",
    "Centre",
    "Points",
    "Storm",
    "Vortex",
    "distance",
    "find_centre",
    "nearest_weights",
    "polar",
]
