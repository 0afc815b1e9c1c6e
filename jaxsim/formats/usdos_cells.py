"""The squares of the native cells file. They describe the premises; the engines choose their own grid."""

import numpy as np
from jaxtyping import Float

from jaxsim.formats.sheet import Sheet
from jaxsim.formats.text import Contents
from jaxsim.livestock.population import Premises
from jaxsim.livestock.settings import Native

CELL_COLUMNS = ("cell", "x_min", "y_min", "side", "premises")

Cells = Float[np.ndarray, "cells 5"]


def read_cells(contents: Contents) -> Float[np.ndarray, "cells 4"]:
    """A cells file's own layout, in which the count of premises is optional."""
    sheet = Sheet.open(contents, CELL_COLUMNS, {})
    sheet.require_columns(CELL_COLUMNS[:4], optional=1)
    columns = sheet.read({"cell": int, "x_min": float, "y_min": float, "side": float})
    if not len(columns["cell"]):
        raise sheet.error("has no cells below it; add them")
    sheet.require(columns["side"] > 0, "side", "is not above 0; give the cell's side in metres")
    return np.column_stack(list(columns.values()))


def counted(cells: Float[np.ndarray, "cells 4"], premises: Premises) -> Cells:
    """A cell holds its lower and left edges."""
    order = np.argsort(premises.x)
    x, y = premises.x[order], premises.y[order]
    counts = []
    for _, left, bottom, side in cells:
        column = y[slice(*np.searchsorted(x, [left, left + side]))]
        counts.append(np.count_nonzero((column >= bottom) & (column < bottom + side)))
    return np.column_stack([cells, counts])


def made_cells(premises: Premises, native: Native) -> Cells:
    """Uniform cells, or a square around all premises, quartered while it holds too many. None is empty."""
    points = np.column_stack([premises.x, premises.y])
    corner = np.floor(points.min(axis=0))
    side = native.cell_side_m or max(np.floor((points - corner).max()) + 1, native.cell_min_side_m)
    parts = []
    while len(points):
        places = np.floor((points - corner) / side)
        squares, inside, counts = np.unique(places @ [1, 1j], return_inverse=True, return_counts=True)
        divisible = native.cell_side_m is None and side / 2 >= native.cell_min_side_m
        divided = (counts > native.cell_max_premises) & divisible
        corners = corner + side * np.column_stack([squares.real, squares.imag])
        parts.append(np.column_stack([corners, np.full(len(counts), side), counts])[~divided])
        points, side = points[divided[inside]], side / 2
    cells = np.concatenate(parts)
    return np.column_stack([np.arange(1, len(cells) + 1), cells])
