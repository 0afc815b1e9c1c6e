"""The settings that a calibration may change, with their bounds."""

import math
from collections.abc import Iterable, Mapping

from jaxsim.core.errors import InputError
from jaxsim.formats.schema import builtin_value, shown
from jaxsim.formats.targets import FreeSetting
from jaxsim.formats.text import plain
from jaxsim.formats.toml_table import finite


def parse_free(
    items: Iterable[str] | Mapping[str, tuple[float | None, float | None] | None],
) -> tuple[FreeSetting, ...]:
    """Read items written KEY or KEY=LOW:HIGH, or a mapping from keys to their bounds."""
    if isinstance(items, Mapping):
        return distinct(free_setting(str(key), bounds, f"--free {key}") for key, bounds in items.items())
    listed = items if isinstance(items, Iterable) and not isinstance(items, str) else [items]
    return distinct(map(_free_item, listed))


def _free_item(item: object) -> FreeSetting:
    remedy = "write KEY, or KEY=LOW:HIGH with numbers like 0.5 (either may be left out)"
    if not isinstance(item, str):
        raise InputError(f"--free: {shown(item)} is not text; {remedy}")
    key, equals, span = map(plain, item.partition("="))
    try:
        low, high = (
            float(bound) if bound else None for bound in map(plain, (span if equals else ":").split(":"))
        )
    except ValueError:
        raise InputError(f"--free {key}: {span!r} is not a pair of bounds; {remedy}") from None
    return free_setting(key, (low, high), f"--free {key}".rstrip())


def free_setting(key: str, bounds: object, origin: str) -> FreeSetting:
    if not plain(key):
        raise InputError(f"{origin}: names no setting; give one, such as transmission.transmissibility")
    pair = [None, None] if bounds is None or bounds is True else builtin_value(bounds)
    if isinstance(pair, list) and len(pair) == 2:
        # TOML has no null, so an infinity is its way to leave one side open.
        pair = [
            None if bound == open_end else bound
            for bound, open_end in zip(pair, (-math.inf, math.inf), strict=True)
        ]
    if not isinstance(pair, list) or len(pair) != 2 or any(b is not None and finite(b) is None for b in pair):
        raise InputError(f"{origin}: must have two numbers as bounds, low and high, not {shown(bounds)}")
    low, high = map(finite, pair)
    if low is not None and high is not None and low >= high:
        raise InputError(f"{origin}: the low bound, {low:g}, must be below the high one, {high:g}")
    return FreeSetting(plain(key), low, high, origin)


def distinct(settings: Iterable[FreeSetting]) -> tuple[FreeSetting, ...]:
    by_key: dict[str, FreeSetting] = {}
    for setting in settings:
        if by_key.setdefault(setting.key, setting) is not setting:
            raise InputError(f"{setting.origin}: is given twice; keep one")
    return tuple(by_key.values())
