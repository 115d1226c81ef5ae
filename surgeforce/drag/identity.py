"""What makes a user's law the same law, so that a resumed run cannot mix two of them."""

import hashlib
import inspect
from contextlib import suppress
from pathlib import Path

import numpy as np

from surgeforce.core.errors import InputError
from surgeforce.drag.model import Drag
from surgeforce.drag.scheme import Conditions
from surgeforce.drag.user_laws import USER_FAMILY, ImportedLaw

# In m/s. A law may refuse the winds beyond its table, so each band is asked by itself.
_SURVEY_BANDS = [(slowest, slowest + 5) for slowest in range(0, 90, 5)]
_SURVEY_POINTS = 512
_SURVEY_RANGES = {
    "azimuth": (0, 360),
    "radius": (1e3, 5e5),
    "translation_speed": (0.5, 15),
    "hs": (0.2, 15),
    "tp": (2, 18),
    "t2m": (265, 305),
    "q2m": (0.001, 0.02),
    "sst": (272, 305),
    "msl": (92_000, 104_000),
}


def law_identity(drag: Drag) -> str:
    """A digest of users' laws: of their source files, and their answers in a survey of conditions.

    It is constant for built-in laws, which the version and the config describe.
    """
    sources = [_digest(file.read_bytes()) for file in law_files(drag)]
    return _digest(repr([*sources, *map(_answers, _user_laws(drag))]).encode())


def law_files(drag: Drag) -> list[Path]:
    """The files that users' laws were imported from, and that workers would import again."""
    files: list[Path] = []
    for law in _user_laws(drag):
        function = inspect.unwrap(law.scheme.function)
        if isinstance(law.scheme.function, ImportedLaw):
            files += law.scheme.function.files
        if inspect.isfunction(function) and function.__module__ != "__main__":
            files.append(Path(function.__code__.co_filename).absolute())
    return [file for file in dict.fromkeys(files) if file.is_file()]


def _user_laws(drag: Drag) -> list[Drag]:
    return [law for law in (drag, drag.fallback) if law.scheme.family == USER_FAMILY]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _answers(law: Drag) -> str:
    """These show what no source file does, such as a table that the law reads."""
    random = np.random.default_rng(0)
    fields = {name: random.uniform(*span, _SURVEY_POINTS) for name, span in _SURVEY_RANGES.items()}
    fields["depth"] = 10 ** random.uniform(0, 3.7, _SURVEY_POINTS)
    answers = b""
    for band in _SURVEY_BANDS:
        speed = np.linspace(*band, _SURVEY_POINTS)
        gust = speed * random.uniform(1, 1.6, _SURVEY_POINTS)
        with suppress(InputError):
            cd = law.survey(Conditions(speed, gust=gust, **fields)).cd
            # In single precision, since processors differ in the last bits of a double.
            answers += cd.astype("<f4").tobytes()
    return _digest(answers)
