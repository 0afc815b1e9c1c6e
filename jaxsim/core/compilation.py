"""Compiling ahead of time, once per shape of input."""

import os
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import jax
from jax.experimental.compilation_cache import compilation_cache
from platformdirs import user_cache_path

from jaxsim.core.loops import KEEP_BARRIERS
from jaxsim.core.memory import trim_heap
from jaxsim.core.traces import traced

_WORTH_KEEPING_SECONDS = 0.1
_one_at_a_time = threading.RLock()


def compiled(
    function: Callable[..., Any],
    static: tuple,
    arguments: tuple,
    donate: int | None = None,
) -> jax.stages.Compiled:
    """`function(*static, *arguments)` as a program that takes arguments of these shapes.

    It may overwrite the one at position `donate`.
    """
    device = jax.config.values["jax_default_device"]
    with _one_at_a_time:  # threads want the same programs
        return _compile(function, static, *_outline(arguments), donate, device)


def result_shapes(function: Callable[..., Any], static: tuple, arguments: tuple) -> Any:
    """What `compiled` would give back, without compiling it."""
    return jax.eval_shape(traced(function, static, *_outline(arguments), _platform()), *arguments)


def bytes_of(arrays: Any) -> int:
    """Of a tree of arrays, or of their shapes."""
    return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(arrays))


def _outline(arguments: tuple) -> tuple[Any, tuple]:
    leaves, tree = jax.tree.flatten(arguments)
    return tree, tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)


def for_device(cpu: int, other: int) -> int:
    """A size for the default device: a CPU wants what fits its cache, and a GPU far more."""
    return cpu if _platform() == "cpu" else other


def _platform() -> str:
    device = jax.config.values["jax_default_device"] or jax.devices()[0]
    return getattr(device, "platform", device)


@lru_cache(maxsize=32)  # each program takes many of the memory maps that a process may have
def _compile(
    function: Callable[..., Any],
    static: tuple,
    tree: Any,
    shapes: tuple,
    donate: int | None,
    device: object,
) -> jax.stages.Compiled:
    program = jax.jit(
        traced(function, static, tree, shapes, _platform()),
        donate_argnums=() if donate is None else donate,
        compiler_options=KEEP_BARRIERS,
    )
    trim_heap()
    executable = program.lower(*jax.tree.unflatten(tree, shapes)).compile()
    trim_heap()
    return executable


def keep_compiled_programs() -> None:
    """Turn on JAX's persistent cache, in the user's cache folder unless they have chosen another."""
    if jax.config.values["jax_compilation_cache_dir"] is None:
        folder = user_cache_path("jaxsim") / "programs"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return  # the run only has to compile again
        if not os.access(folder, os.W_OK):
            return
        compilation_cache.set_cache_dir(str(folder))
        compilation_cache.reset_cache()  # JAX decides at its first compilation whether there is a cache
    seconds = min(jax.config.values["jax_persistent_cache_min_compile_time_secs"], _WORTH_KEEPING_SECONDS)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", seconds)
