"""Tables of fixed capacity for the compiled program."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int

from jaxsim.core.loops import (
    Tree,
    for_each_chunk,
    materialize,
    put,
    read_rows,
    running_total,
    take,
    write_rows,
)
from jaxsim.hiv.arrays import Values

Row = TypeVar("Row", bound=tuple)  # a named tuple; the type of a field's default is that of its column
Lanes = Int[Array, " lanes"]
Mask = Bool[Array, " lanes"]

_ALIGNMENT = 64  # bytes
_DTYPES = {bool: np.bool_, int: np.int32, float: np.float32}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Table(Generic[Row]):
    """It needs a chunk's width to spare. Once `most` comes closer than that, the epoch has to be redone."""

    columns: Row
    count: Values
    most: Values  # the highest count so far

    @classmethod
    def empty(cls, blank: Row, capacity: int) -> "Table[Row]":
        columns = jax.tree.map(lambda value: jnp.zeros(capacity, _DTYPES[type(value)]), blank)
        return cls(columns, jnp.int32(0), jnp.int32(0))

    @classmethod
    def of(cls, rows: Row, capacity: int) -> "Table[Row]":
        """Host code."""
        count = len(rows[0])
        columns = [
            column_of(values, count, capacity, type(blank))
            for values, blank in zip(rows, type(rows)(), strict=True)
        ]
        return cls(type(rows)(*columns), np.int32(count), np.int32(count))

    def on_host(self) -> Row:
        return type(self.columns)(*[column[: self.count] for column in self.columns])

    @property
    def capacity(self) -> int:
        return len(self.columns[0])

    @property
    def held(self) -> Int[Array, ""]:
        return jnp.minimum(self.count, self.capacity)

    def cleared(self) -> Self:
        return replace(self, count=jnp.int32(0))

    def at(self, index: Lanes) -> Row:
        """Indices are clamped into range."""
        return jax.tree.map(lambda column: materialize(take(column, index)), self.columns)

    def chunk(self, first: Int[Array, ""], width: int) -> Row:
        return jax.tree.map(materialize, read_rows(self.columns, first, width))

    def fold(
        self, width: int, step: Callable[[Tree, Row, Lanes, Mask], Tree], carry: Tree, start: Values = 0
    ) -> Tree:
        """Fold `step(carry, rows, their indices, live)` over a table that it does not change."""

        def chunk(carry: Tree, first: Array, live: Array) -> Tree:
            return step(carry, self.chunk(first, width), first + jnp.arange(width), live)

        return for_each_chunk(start, self.held, width, chunk, carry)

    def with_chunk(self, first: Int[Array, ""], **columns: Array) -> Self:
        columns = materialize(
            columns
        )  # so that every read comes before every write; otherwise XLA copies columns
        return self._with({name: write_rows(self._column(name), first, new) for name, new in columns.items()})

    def with_rows(self, index: Lanes, live: Mask, **columns: Array) -> Self:
        """The live indices must differ."""
        index, columns = materialize((jnp.where(live, index, self.capacity), columns))
        return self._with({name: _scatter(self._column(name), index, new) for name, new in columns.items()})

    def appended(self, rows: Row, keep: Mask) -> tuple[Self, Lanes]:
        """The table with the kept rows at its end, and where each of those went."""
        kept = materialize(keep.astype(jnp.int32))
        rank, lane = running_total(kept), jnp.arange(len(keep))
        order = put(jnp.zeros_like(lane), rank - 1, lane, kept > 0)

        def packed(values: Values) -> Array:
            return take(materialize(values), order) if jnp.ndim(values) else jnp.full(len(keep), values)

        columns, count = (
            write_rows(self.columns, self.count, jax.tree.map(packed, rows)),
            self.count + rank[-1],
        )
        return type(self)(columns, count, jnp.maximum(self.most, count)), self.count + rank - 1

    def _column(self, name: str) -> Array:
        return getattr(self.columns, name)

    def _with(self, columns: dict[str, Array]) -> Self:
        return replace(self, columns=self.columns._replace(**columns))  # type: ignore[attr-defined]


def column_of(values: Values, count: int, capacity: int, kind: type) -> np.ndarray:
    """Padded, and aligned so that JAX on a CPU need not copy it. Host code."""
    memory: np.ndarray = np.zeros(capacity + _ALIGNMENT, _DTYPES[kind])
    first = -memory.ctypes.data % _ALIGNMENT // memory.itemsize
    memory[first : first + count] = values
    return memory[first : first + capacity]


def _scatter(array: Array, index: Lanes, values: Values, how: str = "set") -> Array:
    return getattr(array.at[index], how)(values, mode="drop", wrap_negative_indices=False)
