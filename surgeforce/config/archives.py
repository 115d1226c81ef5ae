"""The keys by which the wind or the track comes from a public archive, in place of a path."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from surgeforce.core.errors import choose
from surgeforce.core.values import AnyCase, Patterns, Section
from surgeforce.io.archives import archives_for


class PathOrArchive(Section):
    """Read ``files``, which is right for either."""

    section: ClassVar[str]

    path: Patterns = Field([], description="A file, a glob, a URL or a list.")
    archive: Annotated[str, AnyCase] | None = None

    # Settled as the config is loaded, so that a worker finds what its caller does.
    _in_archive: list[Any] = PrivateAttr([])

    @property
    def files(self) -> list[Any]:
        return self._in_archive if self.archive else self.path

    @abstractmethod
    def _archived(self, name: str) -> list[Any]: ...

    @field_validator("archive")
    @classmethod
    def _known_archive(cls, name: str | None) -> str | None:
        return name and choose(name, archives_for(cls.section), f"{cls.section} archive")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.path and self.archive:
            raise ValueError("it has both `path` and `archive`. Keep one")
        if self.archive:
            self._in_archive = self._archived(self.archive)
        elif not self.path:
            known = " or ".join(archives_for(self.section))
            raise ValueError(
                f"{self.section}.path is required, or else the archive {known}. Add it"
            )
        return self


def archive_key(section: str) -> Any:
    names = archives_for(section)
    return Field(
        None,
        description=f"In place of `path`, a public archive: `{'` or `'.join(names)}`.",
        json_schema_extra={"enum": [*names, None]},
    )
