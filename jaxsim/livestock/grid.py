"""The tables from which a source proposes a target: a level, then a cell, then a ticket.

Each premises holds tickets in proportion to its susceptibility, rounded up. Cells are ranges of tickets.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, UInt32

from jaxsim.core.alias import AliasTable, realised_shares
from jaxsim.core.loops import fetch, materialize, take
from jaxsim.core.ragged import positions_in, stable_order, starts_of
from jaxsim.core.random import to_index
from jaxsim.livestock.cell_pairs import CellPairs, cover
from jaxsim.livestock.hazards import Kernel
from jaxsim.livestock.layout import Layout

_TICKETS_OF_MEAN_HERD = 4
_LEAST_SHARE = 2.0**-10  # of a row's mean entry, which the alias table then resolves to 1 in 64
_MARGIN = 1 + 2.0**-5  # covers that rounding, and float32's
_LEVELS_AT_ONCE = 8  # the chains' width is a multiple, so that similar grids share a program


class Grid(eqx.Module):
    """A home is a run of premises that lie in the same cells at every level that matters to them."""

    home: Int[Array, " premises"]
    rate: Float[Array, " premises"]  # attempts a step, per unit of strength
    level_ends: UInt32[Array, "homes levels"]  # a level is chosen by the first end that a word does not pass
    level_rows: Int[Array, "homes levels"]  # the row of `choices` for the home's cell
    choices: AliasTable  # of pairs of cells
    tickets: Int[Array, "pairs 2"]  # the target cell's first ticket, and their number
    per_ticket: Float[Array, " pairs"]  # the pair's attempts per ticket and unit of strength
    holder: Int[Array, " tickets"]
    held: Float[Array, " premises"]  # tickets
    direct_start: Int[Array, " homes"]  # home h tries the ranges direct_start[h]:direct_start[h + 1] in full
    direct: Int[Array, "ranges 2"]  # first premises, and their number

    def propose(
        self, home: Int[Array, " lanes"], words: UInt32[Array, "3 lanes"]
    ) -> tuple[Int[Array, " lanes"], Float[Array, " lanes"]]:
        """A target, and the rate at which this source proposes it, per unit of strength."""
        level = jnp.sum(words[0][:, None] > fetch(self.level_ends, home), axis=1, dtype=jnp.int32)
        pair = materialize(self.choices.draw(take(self.level_rows, (home, level)), words[1]))
        tickets = fetch(self.tickets, pair)
        target = fetch(self.holder, tickets[:, 0] + to_index(words[2], tickets[:, 1]))
        return target, fetch(self.per_ticket, pair) * fetch(self.held, target)


def build_grid(
    layout: Layout,
    kernel: Kernel,
    peak_strength: Float[np.ndarray, " premises"],
    susceptibility: Float[np.ndarray, " premises"],
    tolerance: float,
    most_hazard: float,
) -> Grid:
    """No pair that is left to thinning has a hazard above `most_hazard`."""
    unit = susceptibility.mean() / _TICKETS_OF_MEAN_HERD or 1
    held = np.ceil(susceptibility / unit).astype(np.int64)
    first_ticket = starts_of(held)
    levels = list(cover(layout, kernel, peak_strength, held * unit, tolerance, most_hazard))

    is_cut = np.zeros(len(layout) + 1, bool)
    for level in levels:
        first = level.cells.first[level.source]
        is_cut[first] = is_cut[first + level.cells.size[level.source]] = True
    is_cut[0] = True
    home_first, home = np.flatnonzero(is_cut[:-1]), np.cumsum(is_cut[:-1], dtype=np.int32) - 1

    thinned = [level for level in levels if not level.is_direct.all()]
    width = -(-max(len(thinned), 1) // _LEVELS_AT_ONCE) * _LEVELS_AT_ONCE
    rates, level_rows = np.zeros((width, len(home_first))), np.zeros((width, len(home_first)), np.int32)
    sizes, tickets, weights = [np.zeros(0, np.int64)], [np.zeros((0, 2), np.int32)], [np.zeros(0)]
    per_ticket = [np.zeros(0, np.float32)]
    for depth, level in enumerate(thinned):
        cells, source, target = level.cells, level.source[~level.is_direct], level.target[~level.is_direct]
        low, high = first_ticket[cells.first[target]], first_ticket[(cells.first + cells.size)[target]]
        starts = np.flatnonzero(np.append(True, source[1:] != source[:-1]))
        size = np.diff(starts, append=len(source))
        weight = level.ceiling[~level.is_direct] * unit * (high - low)
        weight = np.maximum(weight, _LEAST_SHARE * np.repeat(np.add.reduceat(weight, starts) / size, size))
        total = _MARGIN * np.add.reduceat(weight, starts)
        homes, count = _homes_of(home, cells.first[source[starts]], cells.size[source[starts]])
        rates[depth, homes] = np.repeat(total, count)
        level_rows[depth, homes] = np.repeat(sum(map(len, sizes)) + np.arange(len(size)), count)
        sizes.append(size)
        weights.append(weight)
        tickets.append(np.column_stack([low, high - low]).astype(np.int32))
        rate = np.repeat(total, size) * realised_shares(size, weight) / (high - low)
        per_ticket.append(rate.astype(np.float32))

    np.cumsum(rates, axis=0, out=rates)
    ends = np.ceil(rates / np.where(rates[-1] > 0, rates[-1], 1) * 2.0**32) - 1
    every_weight = np.concatenate(weights)
    direct_start, direct = _direct_ranges(levels, home)
    return Grid(
        home=jax.device_put(home),
        rate=jax.device_put(rates[-1].astype(np.float32)[home]),
        level_ends=jax.device_put(np.maximum(ends, 0).T.astype(np.uint32)),
        level_rows=jax.device_put(_first_used(level_rows, rates).T),
        choices=AliasTable.build(np.concatenate(sizes), np.arange(len(every_weight)), every_weight),
        tickets=jax.device_put(np.concatenate(tickets)),
        per_ticket=jax.device_put(np.concatenate(per_ticket)),
        holder=jax.device_put(np.repeat(np.arange(len(layout), dtype=np.int32), held)),
        held=jax.device_put(held.astype(np.float32)),
        direct_start=jax.device_put(direct_start.astype(np.int32)),
        direct=jax.device_put(direct.astype(np.int32)),
    )


def _first_used(rows: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    """The word 0 picks level 0 even where that is empty, so it stands in for the first that is not."""
    rows[0] = rows[np.argmax(cumulative > 0, axis=0), np.arange(rows.shape[1])]
    return rows


def _homes_of(home: np.ndarray, first: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The homes in each of these cells, end to end, and how many each has."""
    count = home[first + size - 1] - home[first] + 1
    return positions_in(home[first], count), count


def _direct_ranges(levels: list[CellPairs], home: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    owners, ranges = [], []
    for level in levels:
        cells, source, target = level.cells, level.source[level.is_direct], level.target[level.is_direct]
        homes, count = _homes_of(home, cells.first[source], cells.size[source])
        owners.append(homes)
        ranges.append(np.repeat(np.column_stack([cells.first[target], cells.size[target]]), count, axis=0))
    owner = np.concatenate(owners)
    return starts_of(np.bincount(owner, minlength=home[-1] + 1)), np.concatenate(ranges)[stable_order(owner)]
