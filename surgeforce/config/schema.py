"""A whole config, with the keys of its drag law, outputs and workers."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    WithJsonSchema,
    create_model,
    field_validator,
    model_validator,
)

from surgeforce.config.document import KeyLocations
from surgeforce.config.weather import (
    Bathymetry,
    Currents,
    ObservationKeys,
    Period,
    Track,
    VortexKeys,
    Waves,
    Wind,
)
from surgeforce.core.cache import CaseCache
from surgeforce.core.constants import AIR_DENSITY, STORM_REACH
from surgeforce.core.errors import choose
from surgeforce.core.named_fields import DENSITY_KEY, DENSITY_LIMITS, NamedField
from surgeforce.core.notices import Notice
from surgeforce.core.projection import projection_of
from surgeforce.core.values import AnyCase, Number, Section, config_folder, parse_density
from surgeforce.drag import Drag, get_scheme
from surgeforce.drag.user_laws import importing_from
from surgeforce.formats import FORMATS
from surgeforce.formats.keys import OutputKeys


def _known_law(law: Any, info: ValidationInfo) -> Any:
    with importing_from(config_folder(info)):
        scheme = get_scheme(law)
    return law if callable(law) or ":" in str(law) else scheme.name


def _law_name(law: Any) -> str:
    """A name that is the same in every process, which a function's repr is not."""
    if isinstance(law, str):
        return law
    named = law if hasattr(law, "__qualname__") else type(law)
    return f"{getattr(named, '__module__', '')}:{named.__qualname__}"


# A config that is a dict may hold the function itself.
Law = Annotated[
    str | Callable[..., Any],
    PlainValidator(_known_law),
    PlainSerializer(_law_name, when_used="json"),
    WithJsonSchema({"type": "string"}),
]


class DragLaw(Section):
    scheme: Law = Field(description="A name from `surgeforce schemes`, or `module:function`.")
    options: dict[str, Any] = Field(
        {}, description="The scheme's own options. A number may be `{variable: NAME}`."
    )
    min: Number | None = Field(None, description="The least Cd.")
    max: Number | None = Field(None, description="The greatest Cd, such as 0.0035.")
    saturate_above: Number | None = Field(None, description="Cd keeps its value above this speed.")
    fallback: Law | None = Field(
        None, description="Answers where the scheme cannot. By default Garratt limited to 0.0035."
    )

    _folder: Path = PrivateAttr(default_factory=Path)

    @model_validator(mode="after")
    def _sound_settings(self, info: ValidationInfo) -> Self:
        self._folder = config_folder(info)
        self.build()
        return self

    def build(self, reach: float = STORM_REACH) -> Drag:
        with importing_from(self._folder):
            return Drag(**dict(self), reach=reach)


_OWN_KEYS = dict.fromkeys(kind.own_keys for kind in FORMATS.values() if kind.own_keys != Section)
_EveryKey: Any = create_model("_EveryKey", __base__=(*_OWN_KEYS, OutputKeys))


class Output(_EveryKey):
    format: Annotated[str, AnyCase] = Field(
        description=f"One of `{'`, `'.join(FORMATS)}`.", json_schema_extra={"enum": [*FORMATS]}
    )

    @field_validator("format")
    @classmethod
    def _known_format(cls, name: str) -> str:
        return choose(name, FORMATS, "format")

    @field_validator("*")
    @classmethod
    def _suits_format(cls, value: Any, info: ValidationInfo) -> Any:
        name, key = info.data.get("format"), info.field_name or ""
        if (
            name
            and not FORMATS[name].takes(key)
            and value != cls.model_fields[key].get_default(call_default_factory=True)
        ):
            takers = ", ".join(other for other, kind in FORMATS.items() if kind.takes(key))
            raise ValueError(f"{name} takes no '{key}'; it is for {takers}. Remove it")
        return value

    @property
    def auto_grid(self) -> bool:
        """A spiderweb's spacing is always ours to choose."""
        return FORMATS[self.format].spiderweb or bool(super().auto_grid)

    @model_validator(mode="after")
    def _suits_crs(self) -> Self:
        on_map = "crs" in FORMATS[self.format].targets
        if self.crs and not on_map and not self.mesh:
            raise ValueError(f"for {self.format}, crs is that of a projected mesh. Add the mesh")
        if self.box and self.box.in_metres and not (on_map and projection_of(self.crs)):
            remedy = "Add the model's crs, or give" if on_map else f"For {self.format}, give"
            raise ValueError(f"its grid seems to be in metres. {remedy} the grid in degrees")
        return self


class Slurm(Section):
    jobs: int = Field(1, ge=1, le=1000, description="How many jobs to submit.")
    cores: int = Field(ge=1, description="Cores a job.")
    memory: str = Field(description="Memory a job, such as `32GB`.")
    walltime: str = Field("01:00:00", pattern=r"^[\d:-]+$", description="Time limit of a job.")
    queue: str | None = Field(None, pattern=r"^[\w.,-]+$", description="The partition.")
    account: str | None = Field(None, pattern=r"^[\w.@-]+$", description="The account to charge.")
    interface: str | None = Field(
        None, pattern=r"^[\w.:-]+$", description="The network interface, such as `ib0`."
    )


class Compute(Section):
    scheduler: str = Field(
        "threads", description="`threads`, `processes`, `slurm`, or a dask scheduler's address."
    )
    workers: int | None = Field(
        None, ge=1, le=4096, description="Threads or processes; by default the job's allocation."
    )
    slurm: Slurm | None = Field(None, description="The jobs that `scheduler: slurm` submits.")

    @field_validator("scheduler")
    @classmethod
    def _known_scheduler(cls, name: str) -> str:
        if ":" in name:
            return name
        also = ", or an address such as tcp://node1:8786"
        return choose(name.lower(), ("threads", "processes", "slurm"), "scheduler", also)

    @property
    def is_local(self) -> bool:
        return self.scheduler in ("threads", "processes")

    @model_validator(mode="after")
    def _slurm_is_described(self) -> Self:
        if self.scheduler == "slurm" and self.slurm is None:
            raise ValueError("say what to submit. Add slurm: {jobs: 2, cores: 8, memory: 16GB}")
        return self


CONFIG_VERSION = 1
MAX_CASES = 1000
MAX_EVENTS = 100_000


# What a case is one of, if its name comes from the inputs.
Study = Literal["events", "split"]


class Config(Section):
    """A surgeforce run."""

    version: int = Field(
        CONFIG_VERSION, ge=1, le=CONFIG_VERSION, description="The version of the config format."
    )
    wind: Wind | None = Field(None, description="Gridded wind. Required unless there is a vortex.")
    track: Track | None = Field(None, description="The storm's track.")
    vortex: VortexKeys | None = Field(
        None, description="Blend in a parametric storm from the track."
    )
    observations: ObservationKeys | None = Field(
        None, description="Correct the wind and pressure by stations."
    )
    waves: Waves | None = Field(None, description="The sea state.")
    bathymetry: Bathymetry | None = Field(None, description="Depths; a mesh has its own.")
    currents: Currents | None = Field(None, description="Take the wind relative to the water.")
    time: Period = Field(
        default_factory=Period.model_construct, description="By default the wind's own times."
    )
    drag: DragLaw = Field(description="The drag law.")
    air_density: Annotated[
        float | Literal["computed"] | dict[str, str], BeforeValidator(parse_density)
    ] = Field(
        AIR_DENSITY,
        description="In kg/m³, `computed` from pressure and temperature, or `{variable: NAME}`.",
    )
    outputs: list[Output] = Field(min_length=1, max_length=100, description="What to write.")
    compute: Compute = Field(
        default_factory=Compute.model_construct, description="Where the work runs."
    )
    # Loading expands these two, so a Config is always one case and holds neither.
    cases: dict[str, dict[str, Any] | None] | None = Field(
        None, description=f"Up to {MAX_CASES:,} named cases, each with the keys that it changes."
    )
    vary: dict[str, list[Any] | str] | None = Field(
        None, description="Keys with lists of values. Each combination is a case."
    )

    _case: str = PrivateAttr("")
    _places: KeyLocations = PrivateAttr(default_factory=KeyLocations)
    _notices: list[Notice] = PrivateAttr(default_factory=list)
    _cache: CaseCache = PrivateAttr(default_factory=CaseCache)
    _study: Study | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.wind is None and self.vortex is None:
            raise ValueError("there is no wind. Add wind.path, or a track and a vortex")
        if self.wind is None and (fields := self.named_fields):
            raise ValueError(
                f"{fields[0].key} names a variable of the wind's files, and there are none. "
                "Add wind.path, or give a number"
            )
        if self.track is None and self.vortex is not None:
            raise ValueError("a vortex is built from a track. Add track.path")
        if self.track is None and self.time.interpolation == "storm":
            raise ValueError("time.interpolation: storm follows a track. Add track.path")
        if self.track is None and (self.time.before or self.time.after):
            raise ValueError("time.before and time.after go by a storm's track. Add track.path")
        return self

    @property
    def named_fields(self) -> tuple[NamedField, ...]:
        """The variables that stand in for its numbers."""
        density = NamedField.parse(DENSITY_KEY, self.air_density, DENSITY_LIMITS)
        some = any(isinstance(value, Mapping) for value in self.drag.options.values())
        options = self.drag.build().named_fields.values() if some else ()
        return (*options, density) if density else (*options,)

    @property
    def case(self) -> str:
        """The case's name, if the config came from one with several."""
        return self._case

    def as_case(self, name: str, **sections: Any) -> "Config":
        """A copy under another name, with these sections in place of its own."""
        config = self.model_copy(update=sections)
        config._case = name
        return config

    @property
    def places(self) -> KeyLocations:
        return self._places

    @property
    def notices(self) -> list[Notice]:
        return self._notices

    @property
    def study(self) -> Study | None:
        return self._study

    @property
    def cache(self) -> CaseCache:
        """What was opened to tell the cases' storms and periods. They all share it."""
        return self._cache

    def at(self, *key: str | int) -> AbstractContextManager[None]:
        """A context whose input errors are put down to this key and its line."""
        return self._places.blame(key)
