"""A simulation's state as named arrays, to be saved at one time and taken up again."""

from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from jaxsim.core.errors import InputError
from jaxsim.core.loops import Tree

Snapshot = dict[str, np.ndarray]


@dataclass
class Relay:
    """Where a batch takes over from a snapshot, and where it leaves one. Times are in the model's unit."""

    start_time: float = 0
    start: Snapshot | None = None
    save_time: float | None = None
    saved: Snapshot = field(default_factory=dict)  # the simulator fills it


def leaves_by_name(tree: Any, prefix: str = "state") -> dict[str, Any]:
    """Stored checkpoints hold these names, so renaming a field of a state needs a migration."""
    return {
        f"{prefix}.{jax.tree_util.keystr(path, simple=True, separator='.')}": leaf
        for path, leaf in jax.tree.leaves_with_path(tree)
    }


def snapshot_of(tree: Any, prefix: str = "state") -> Snapshot:
    return {name: np.array(leaf) for name, leaf in leaves_by_name(tree, prefix).items()}


def rebuilt(like: Tree, snapshot: Snapshot, prefix: str) -> Tree:
    """A tree of the saved arrays, whatever their lengths."""
    leaves = [snapshot[name].copy() for name in leaves_by_name(like, prefix)]
    return jax.tree.unflatten(jax.tree.structure(like), leaves)


def laid_over(fresh: Tree, snapshot: Snapshot) -> Tree:
    """`fresh`, with all that the snapshot has of it. Padding may differ, so only the overlap is copied."""

    def overlay(name: str, leaf: jax.Array) -> jax.Array:
        if name not in snapshot:
            return leaf
        values = np.array(leaf)
        both = tuple(map(slice, np.minimum(values.shape, snapshot[name].shape)))
        values[both] = snapshot[name][both]
        return jax.numpy.array(values)

    leaves = [overlay(*one) for one in leaves_by_name(fresh).items()]
    return jax.tree.unflatten(jax.tree.structure(fresh), leaves)


def rows_used(snapshot: Snapshot, counter: str) -> int:
    """The length of the longest saved list whose count has a name that ends in `counter`."""
    return max((int(count) for name, count in snapshot.items() if name.endswith(counter)), default=0)


def whole_time(time: float, last: int, unit: str) -> int:
    if not (1 <= time <= last and time % 1 == 0):
        raise InputError(
            f"--save-at: the run has no {unit} {time:g} to save on; give a whole one from 1 to {last}"
        )
    return int(time)
