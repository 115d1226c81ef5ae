"""The keys of an output that several formats share."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from surgeforce.core.constants import METRES_PER_DEGREE
from surgeforce.core.errors import choose
from surgeforce.core.projection import projection_of
from surgeforce.core.values import AnyCase, InputPath, Number, OnePath, Section, as_list, or_auto
from surgeforce.core.variables import VARIABLES


def _step(value: Any) -> float:
    return TypeAdapter(Annotated[Number, Field(gt=0)]).validate_python(value)


class Box(Section):
    west: Number = Field(description="Degrees east or, under a projected `crs`, metres.")
    east: Number = Field(description="Across the dateline, 190 or -170.")
    south: Number = Field(description="Degrees north, or metres.")
    north: Number = Field(description="Degrees north, or metres.")
    step: Annotated[Number | Literal["auto"], or_auto(_step)] = Field(
        description="Degrees, or metres if the edges are. `auto` chooses one that holds the storm."
    )

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.north <= self.south:
            raise ValueError(f"north, {self.north:g}, must be greater than south, {self.south:g}")
        if self.in_metres:
            if self.east <= self.west or (self.step != "auto" and self.step < 1):
                raise ValueError("in metres, east must be greater than west, and step 1 or more")
            return self
        for key, most in {"west": 360, "east": 360, "south": 90, "north": 90, "step": 90}.items():
            if (value := getattr(self, key)) != "auto" and abs(value) > most:
                raise ValueError(
                    f"{key}, {value:g}, must be in degrees, and at most {most} in size"
                )
        if not 0 < self.width <= 360:
            raise ValueError(
                f"from west, {self.west:g}, to east, {self.east:g}, must be over 0 and up to 360°"
            )
        if self.east < self.west and self.width > 180:
            raise ValueError(
                f"east, {self.east:g}, is less than west, {self.west:g}. Swap them, or to go the "
                f"long way round write east: {self.west + self.width:g}"
            )
        return self

    @property
    def in_metres(self) -> bool:
        return max(map(abs, (self.west, self.east, self.south, self.north))) >= 1000

    @property
    def width(self) -> float:
        return self.east - self.west + (360 if self.east < self.west else 0)

    def with_round_step(self, degrees: float) -> Self:
        """Where ``auto`` starts: no coarser than this, ten cells or more wide, and no smaller."""
        most = degrees * (METRES_PER_DEGREE if self.in_metres else 1)
        most = 1.001 * min(most, self.width / 10, (self.north - self.south) / 10)
        decade = 10.0 ** math.floor(math.log10(most))
        step = max(size * decade for size in (1, 2, 2.5, 5) if size * decade <= most)
        edges = {"west": math.floor, "east": math.ceil, "south": math.floor, "north": math.ceil}
        outward = {
            key: way(round(getattr(self, key) / step, 6)) * step for key, way in edges.items()
        }
        return self.model_copy(update={**outward, "step": step})


class ModelDrag(Section):
    max: Number | None = Field(
        None, ge=0.001, le=0.1, description="ADCIRC's `WindDragLimit`; 0.0035 unless you set it."
    )
    law: Annotated[Literal["garratt", "wu", "fit", "hwang"], AnyCase] | None = Field(
        None,
        description="The model's own law: `garratt` in ADCIRC; `wu`, `fit` or `hwang` in SWAN.",
    )


def _known_crs(crs: Any) -> Any:
    if type(crs) is int:
        crs = f"EPSG:{crs}"
    if isinstance(crs, str):
        projection_of(crs)
    return crs


class OutputKeys(Section):
    format: str
    path: OnePath = Field(description="A file, or a folder for a model.")
    grid: Annotated[Box | Literal["auto"], or_auto(Box.model_validate)] | None = Field(
        None, description="A regular grid to write on, or `auto` for grids that hold the storm."
    )
    mesh: InputPath | None = Field(
        None,
        description="A fort.14, hgrid.gr3 or ROMS grid to write on or, for a grid, to cover.",
    )
    crs: Annotated[str, BeforeValidator(_known_crs)] | None = Field(
        None, description="The coordinate system of a projected model, such as `EPSG:32616`."
    )
    stations: InputPath | None = Field(
        None, description="A table of places to write at, with the columns id, lon and lat."
    )
    variables: Annotated[list[Annotated[str, AnyCase]], BeforeValidator(as_list)] | None = Field(
        None, min_length=1, description="For `netcdf`, `zarr` and `csv`."
    )
    attributes: InputPath | None = Field(
        None, description="A fort.13 whose land roughness and canopy reduce the wind, under NWS=2."
    )
    template: OnePath | None = Field(
        None,
        description="A folder in which ADCIRC or SFINCS already runs. The output becomes a copy of "
        "that run, with our forcing.",
    )
    wind: Annotated[Literal["equivalent", "original"], AnyCase] = Field(
        "equivalent",
        description="`equivalent` gives the model our stress. `original` gives it the real wind, "
        "to which it applies its own drag law.",
    )
    model_drag: ModelDrag = Field(
        default_factory=ModelDrag.model_construct,
        description="The drag law that the model will apply.",
    )

    @property
    def box(self) -> Box | None:
        """The grid, if the config spells one out."""
        return None if self.grid == "auto" else self.grid

    @property
    def auto_grid(self) -> bool:
        """Whether the grid's step is ours to choose."""
        return (self.box.step if self.box else self.grid) == "auto"

    @field_validator("variables")
    @classmethod
    def _known_variables(cls, names: list[str] | None) -> list[str] | None:
        return names and list(dict.fromkeys(choose(name, VARIABLES, "variable") for name in names))
