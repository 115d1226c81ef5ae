"""Wind-stress forcing for surge models, under the drag law that you choose.

The names here, with those of ``diagnostics`` and ``plots``, are the public interface.
"""

import importlib
from typing import TYPE_CHECKING, Any

from surgeforce._version import __version__
from surgeforce.core.errors import InputError, InputWarning

if TYPE_CHECKING:
    from surgeforce import diagnostics, plots
    from surgeforce.api.coefficient import drag_coefficient
    from surgeforce.api.commands import fit, run, score
    from surgeforce.api.fields import storm_geometry, wind_stress
    from surgeforce.api.forcing import open_forcing
    from surgeforce.api.opening import open_bathymetry, open_waves, open_wind
    from surgeforce.drag import register_scheme
    from surgeforce.readers.tracks import read_track

__all__ = [
    "InputError",
    "InputWarning",
    "__version__",
    "diagnostics",
    "drag_coefficient",
    "fit",
    "open_bathymetry",
    "open_forcing",
    "open_waves",
    "open_wind",
    "plots",
    "read_track",
    "register_scheme",
    "run",
    "score",
    "storm_geometry",
    "wind_stress",
]

# Each name is imported when first used, so that the command line starts at once.
_HOMES = {
    "drag_coefficient": "api.coefficient",
    "fit": "api.commands",
    "open_bathymetry": "api.opening",
    "open_forcing": "api.forcing",
    "open_waves": "api.opening",
    "open_wind": "api.opening",
    "read_track": "readers.tracks",
    "register_scheme": "drag",
    "run": "api.commands",
    "score": "api.commands",
    "storm_geometry": "api.fields",
    "wind_stress": "api.fields",
}


def __getattr__(name: str) -> Any:
    if name in ("diagnostics", "plots"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
