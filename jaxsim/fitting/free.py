"""Free parameters, and the coordinates in which they are fitted. One unit is a large change in any."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxsim.core.calibration import Calibratable, Knob
from jaxsim.core.errors import InputError
from jaxsim.core.spelling import did_you_mean
from jaxsim.formats.targets import FreeSetting

_USUAL_RANGE = 100  # without bounds, a rate stays within this factor of where it starts
_NEAR_ZERO = 0.01  # where a rate of 0 starts, since it has no logarithm


@dataclass(frozen=True)
class Free:
    name: str
    start: float
    low: float
    high: float
    step: float | None = None  # the value's change per unit; None if the coordinate is its logarithm
    kinked: bool = False

    def coordinate(self, value: float) -> float:
        return math.log(value) if self.step is None else value / self.step

    def value(self, coordinate: float) -> float:
        coordinate = min(max(coordinate, self.coordinate(self.low)), self.coordinate(self.high))
        value = math.exp(coordinate) if self.step is None else coordinate * self.step
        return min(max(float(f"{value:.6g}"), self.low), self.high)


def coordinates(free: Sequence[Free], which: str) -> Float[np.ndarray, " free"]:
    """The coordinates of each one's `start`, `low` or `high`."""
    return np.array([one.coordinate(min(max(getattr(one, which), one.low), one.high)) for one in free])


def split_path(name: str, parameters: Iterable[str]) -> tuple[str, tuple[int, ...]] | None:
    """A surrogate's parameter and the position in it that a dotted path names."""
    for path in parameters:
        parts = name.removeprefix(f"{path}.").split(".") if name != path else []
        if f"{name}.".startswith(f"{path}.") and all(part.isdecimal() for part in parts):
            return path, tuple(map(int, parts))
    return None


class Placement(eqx.Module):
    """Puts coordinates into a surrogate's parameters."""

    slots: tuple[tuple[str, tuple[int, ...], float | None], ...] = eqx.field(static=True)

    @classmethod
    def of(cls, free: Sequence[Free], parameters: Iterable[str]) -> "Placement":
        places = (split_path(one.name, parameters) for one in free)
        return cls(tuple((*place, one.step) for one, place in zip(free, places, strict=True) if place))

    def __call__(self, parameters: dict[str, Array], point: Float[Array, " free"]) -> dict[str, Array]:
        parameters = dict(parameters)
        for (path, position, step), coordinate in zip(self.slots, point, strict=True):
            value = jnp.exp(coordinate) if step is None else coordinate * step
            parameters[path] = parameters[path].at[position].set(value)
        return parameters


def choose_free(
    requests: Sequence[FreeSetting], model: Calibratable, path_of: Callable[[str], str]
) -> list[Free]:
    return choose_among(requests, model.surrogate.parameters, model.knobs, path_of)


def choose_among(
    requests: Sequence[FreeSetting],
    parameters: Mapping[str, ArrayLike],
    knobs: Mapping[str, Knob],
    path_of: Callable[[str], str],
    usual_range: float = _USUAL_RANGE,
) -> list[Free]:
    """`path_of` turns the scenario file's own name for a setting into its dotted path."""
    chosen: dict[str, Free] = {}
    for request in requests:
        for name in _named(request, path_of(request.key), parameters):
            if name in chosen:
                raise InputError(f"{request.origin}: {name} is freed twice; free it once")
            chosen[name] = _free(request, name, parameters, knobs, usual_range)
    return list(chosen.values())


def _named(request: FreeSetting, path: str, parameters: Iterable[str]) -> list[str]:
    """One line of another program's file may hold a whole table, or a number for each item of a list."""
    names = (
        [name for name in parameters if fnmatchcase(f"{name}.", f"{path}.*")] if path != request.key else []
    )
    if len(names) > 1 and (request.low, request.high) != (None, None):
        raise InputError(
            f"{request.origin}: holds several numbers; to give bounds, name one of {', '.join(names)}"
        )
    return names or [path]


def _free(
    request: FreeSetting,
    name: str,
    parameters: Mapping[str, ArrayLike],
    knobs: Mapping[str, Knob],
    usual_range: float,
) -> Free:
    place = split_path(name, parameters)
    if place is None:
        siblings = [path for path in parameters if path.rpartition(".")[0] == name.rpartition(".")[0]]
        advice = (
            did_you_mean(name, siblings or parameters) or f"use one of {', '.join(siblings or parameters)}"
        )
        raise InputError(f"{request.origin}: is not a setting that can be fitted in this scenario; {advice}")
    path, position = place
    values, knob = np.asarray(parameters[path]), knobs[path]
    if len(position) != values.ndim or any(
        at >= size for at, size in zip(position, values.shape, strict=True)
    ):
        raise InputError(f"{request.origin}: name one number, such as {path}{'.0' * values.ndim}")
    start = float(f"{values[position]:.6g}")
    for bound in (request.low, request.high):
        if bound is not None and not knob.low <= bound <= knob.high:
            raise InputError(
                f"{request.origin}: the bound {bound:g} is out of range; keep to {knob.low:g}:{knob.high:g}"
            )
    low, high = (
        knob.low if request.low is None else request.low,
        knob.high if request.high is None else request.high,
    )
    if low >= high:
        raise InputError(
            f"{request.origin}: the bounds leave no room; widen them within {knob.low:g}:{knob.high:g}"
        )
    if knob.step is None:
        middle = min(max(start or _NEAR_ZERO, low), high)
        low = low or middle / usual_range
        high = min(high, middle * usual_range) if request.high is None else high
        return Free(name, middle, low, high)
    return Free(name, min(max(start, low), high), low, high, knob.step, knob.kinked)
