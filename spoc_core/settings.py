"""The one schema. YAML keys, command-line flags and ROS parameters all derive from it."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from spoc_core.errors import SettingsError

DEFAULT_WALL_HEIGHT_M = 2.5
FILE_SETTINGS = ("keepout",)
_ONLY_WITH = (
    ("mount", "floor", ("start", "keepout", "num_robots", "return_to_start")),
    ("objective", "dose", ("dose", "duration", "lamp_power", "position_tolerance")),
    ("sensor", "tube_lamp", ("lamp_length",)),
)


def _setting(default: Any, stage: str, description: str, form: str = "N", **limits: Any) -> Any:
    """`stage` is the first one that reads the setting; it tells the planner what it may reuse."""
    return Field(default, description=description, json_schema_extra={"stage": stage, "form": form}, **limits)


class Settings(BaseModel):
    """What to plan. Metres, seconds, watts, degrees and mJ/cm²; ratios run from 0 to 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    objective: Literal["visibility", "quality", "cumulative", "dose"] = _setting(
        "visibility", "solve", "What to optimise."
    )
    num_sensors: int | None = _setting(
        None, "solve", "How many sensors to place. Left out, with coverage: the fewest.", ge=1, le=100_000
    )
    coverage: float | None = _setting(None, "solve", "The share that must be covered, up to 1.", gt=0, le=1)
    coverage_of: Literal["target", "achievable"] = _setting(
        "target", "solve", "Whether coverage is a share of the target, or of what the sensors can cover."
    )
    threshold: float | None = _setting(
        None, "solve", "The sum of cos/r² that objective cumulative must pass, in 1/m².", gt=0
    )
    dose: float | None = _setting(
        None, "solve", "The UVC dose that a surface must get, in mJ/cm².", ge=1e-6, le=1e6
    )
    duration: float | None = _setting(
        None, "solve", "The most lamp-on time, in seconds, for all stops together.", ge=1e-3, le=1e9
    )
    min_dwell: float = _setting(5.0, "solve", "No stop is shorter than this, in seconds.", ge=0, le=1e6)

    mount: Literal["ceiling", "wall", "plane", "volume", "floor"] = _setting(
        "ceiling", "candidates", "Where sensors may go."
    )
    height: float | None = _setting(
        None, "candidates", "Height of the sensors above the floor, in metres.", gt=0, le=10_000
    )
    robot_radius: float = _setting(
        0.3, "candidates", "Radius of the mobile base of mount floor, in metres.", gt=0, le=10
    )
    robot_height: float | None = _setting(
        None, "candidates", "Height of the mobile base, in metres. At least the sensor's.", gt=0, le=100
    )
    start: tuple[float, ...] | None = _setting(
        None, "candidates", "Where the base starts, in metres. A z picks the storey.", form="X,Y[,Z]"
    )
    keepout: str | None = _setting(
        None, "candidates", "A Nav2 keep-out mask that the base stays out of.", form="FILE.yaml"
    )
    num_robots: int = _setting(1, "route", "How many robots share the stops.", ge=1, le=100)
    robot_speed: float = _setting(0.3, "route", "Mean driving speed, in m/s.", ge=0.001, le=100)
    return_to_start: bool = _setting(False, "route", "Whether each route ends where it began.")

    sensor: Literal["omni", "point_lamp", "tube_lamp"] = _setting("omni", "candidates", "The kind of sensor.")
    max_range: float | None = _setting(None, "table", "Farthest that a sensor serves, in metres.", gt=0)
    max_incidence: float = _setting(
        90.0, "table", "Largest angle between a ray and the surface normal, in degrees.", gt=0, le=90
    )
    occlusion: bool = _setting(True, "table", "Whether surfaces block the line of sight.")
    lamp_power: float | None = _setting(
        None, "table", "UVC output of the lamp, in watts; not its electrical rating.", ge=1e-6, le=1e6
    )
    lamp_length: float | None = _setting(
        None, "candidates", "Length of a tube lamp, in metres.", ge=0.001, le=10
    )
    lamp_derating: float = _setting(
        1.0, "table", "The share of lamp_power that an aged lamp still gives.", gt=0, le=1
    )
    lamp_warmup: float = _setting(
        0.0, "solve", "Seconds after each switching on that count for no dose.", ge=0, le=1e6
    )
    position_tolerance: float = _setting(
        0.0, "table", "Plan for a lamp that is up to this far from its goal, in metres.", ge=0, le=5
    )

    surfaces: Literal["not_down", "all"] = _setting(
        "not_down", "samples", "Whether faces that look down are left out of the target."
    )
    space: Literal["auto", "indoor", "outdoor"] = _setting(
        "auto", "scene", "Whether the air to cover is inside the map's walls or under the sky."
    )
    region: tuple[tuple[float, ...], ...] | None = _setting(
        None, "scene", "Plan only in this box (two corners) or polygon, in metres.", form="X,Y,X,Y,..."
    )
    region_z: tuple[float, float] | None = _setting(
        None, "scene", "Plan only between these two values of z, in metres.", form="LOW,HIGH"
    )
    samples: int = _setting(20_000, "samples", "About how many surface samples.", ge=10, le=5_000_000)
    candidates: int = _setting(600, "candidates", "About how many places to choose from.", ge=1, le=200_000)

    method: Literal["auto", "ilp", "coarse", "greedy", "farthest"] = _setting("auto", "solve", "The solver.")
    refine: bool = _setting(True, "solve", "Whether to move the sensors off the grid of candidates.")
    time_limit: float = _setting(10.0, "solve", "Seconds allowed for solving.", ge=0, le=1e7)
    gap: float = _setting(0.01, "solve", "Stop once proven this close to the best possible.", ge=0, le=1)
    seed: int = _setting(0, "samples", "Seed of the sampling and the search.", ge=0, lt=2**63)

    units: Literal["m", "cm", "mm", "in", "ft"] | None = _setting(
        None, "scene", "Unit of the map. Left out: what the file declares, else metres."
    )
    scale: float = _setting(1.0, "scene", "A further factor on the map's coordinates.", gt=0)
    up_axis: Literal["z", "y"] | None = _setting(
        None, "scene", "The map's up axis. Left out: what the file declares, else z."
    )
    wall_height: float = _setting(
        DEFAULT_WALL_HEIGHT_M, "scene", "Height to which a 2D map is raised, in metres.", ge=0.5, le=50
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise SettingsError(_explain(error.errors()[0])) from None

    @field_validator("*", mode="before")
    @classmethod
    def _as_typed(cls, value: Any, info: ValidationInfo) -> Any:
        assert info.field_name is not None
        annotation = cls.model_fields[info.field_name].annotation
        if isinstance(value, bool) and annotation is not bool:
            raise ValueError("it is not a yes-or-no setting")
        if isinstance(value, str) and choices(info.field_name):
            return value.strip().lower()
        return value

    @field_validator("region", mode="before")
    @classmethod
    def _as_corners(cls, value: Any) -> Any:
        if value is None:
            return None
        items = _listed(value)
        if all(isinstance(item, list | tuple) for item in items):
            corners = [tuple(map(_number, item)) for item in items]
        else:
            numbers, size = [*map(_number, items)], 3 if len(items) == 6 else 2
            corners = [tuple(numbers[i : i + size]) for i in range(0, len(numbers), size)]
        if len(corners) < 2 or {len(each) for each in corners} not in (
            [{2}, {3}] if len(corners) == 2 else [{2}]
        ):
            raise ValueError("give two corners of a box, or the x, y corners of a polygon")
        if any(len(set(values)) == 1 for values in zip(*corners, strict=True)):
            raise ValueError("it has no size along one axis")
        return tuple(corners)

    @field_validator("region_z", mode="before")
    @classmethod
    def _as_range(cls, value: Any) -> Any:
        if value is None:
            return None
        if len(ends := [*map(_number, _listed(value))]) != 2 or not ends[0] < ends[1]:
            raise ValueError("give the low z and then the high z")
        return tuple(ends)

    @field_validator("start", mode="before")
    @classmethod
    def _as_place(cls, value: Any) -> Any:
        if value is None:
            return None
        if len(place := [*map(_number, _listed(value))]) not in (2, 3):
            raise ValueError("give x and y, and z if the map has several storeys")
        return tuple(place)

    @field_validator(*FILE_SETTINGS, mode="before")
    @classmethod
    def _as_file_name(cls, value: Any) -> Any:
        return os.fspath(value) or None if isinstance(value, str | os.PathLike) else value

    def stage_key(self, *stages: str) -> tuple[Any, ...]:
        """The values of the settings that these stages read."""
        values = tuple(getattr(self, name) for name in type(self).model_fields if stage_of(name) in stages)
        # The part of a map that is kept for a region includes the start.
        return (*values, self.start) if self.region is not None and "scene" in stages else values

    def unused(self) -> list[str]:
        """A warning for each group of settings that was given and has no effect."""
        warnings = []
        for owner, value, names in _ONLY_WITH:
            given = [
                f"`{name}`" for name in names if getattr(self, name) != type(self).model_fields[name].default
            ]
            if given and getattr(self, owner) != value:
                warnings.append(
                    f"Only {owner} {value} uses {', '.join(given)}, and the {owner} is "
                    f"{getattr(self, owner)}."
                )
        return warnings


def _listed(value: Any) -> list[Any]:
    """Flags and ROS parameters have no nested lists, so text such as "0,0 4,0 4,3" stands for one."""
    if not isinstance(value, str):
        if not isinstance(value, Iterable):
            raise ValueError("it should be a list of numbers")
        return list(value.tolist() if hasattr(value, "tolist") else value)
    text = re.sub(r"\s*,\s*", ",", value.strip())
    groups = [re.findall(r"[^\s,]+", part) for part in re.split(r"[][()\s;]+", text) if part.strip(",")]
    if len(groups) > 1 and all(len(group) > 1 for group in groups):
        return list(groups)
    return [word for group in groups for word in group]


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("it should hold only numbers")
    return float(value)


def stage_of(name: str) -> str:
    extra: Any = Settings.model_fields[name].json_schema_extra
    return extra["stage"]


def choices(name: str) -> tuple[str, ...]:
    """The words that a setting accepts; empty if it is not a choice of words."""
    options = get_args(Settings.model_fields[name].annotation)
    return tuple(word for option in options for word in get_args(option) or [option] if isinstance(word, str))


def _explain(error: Mapping[str, Any]) -> str:
    name = str(error["loc"][0])
    if name not in Settings.model_fields:
        close = difflib.get_close_matches("num_sensors" if name == "k" else name, Settings.model_fields, 1)
        cure = f"Did you mean {close[0]}?" if close else "`spoc plan --help` lists the settings."
        return f"Unknown setting {name!r}. {cure}"
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"Setting {name} cannot be {error['input']!r:.80}: {reason}."
