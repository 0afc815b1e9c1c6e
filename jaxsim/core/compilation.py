"""Compiling ahead of time, once per shape of input."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any

import jax


def compiled(
    function: Callable[..., Any], static: tuple[Hashable, ...], arguments: tuple, donate: int | None = None
) -> jax.stages.Compiled:
    """`function(*static, *arguments)` as a program that takes arguments of these shapes.

    It may overwrite the one at position `donate`.
    """
    leaves, tree = jax.tree.flatten(arguments)
    shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
    return _compile(function, static, tree, shapes, donate, jax.config.jax_default_device)


@lru_cache(maxsize=32)
def _compile(
    function: Callable[..., Any], static: tuple, tree: Any, shapes: tuple, donate: int | None, device: object
) -> jax.stages.Compiled:
    program = jax.jit(
        function,
        static_argnums=range(len(static)),
        donate_argnums=() if donate is None else len(static) + donate,
    )
    return program.lower(*static, *jax.tree.unflatten(tree, shapes)).compile()
