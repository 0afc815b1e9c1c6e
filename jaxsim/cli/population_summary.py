"""A population's description, as text for a terminal."""

import math

import numpy as np
import pandas as pd

from jaxsim.cli import terminal
from jaxsim.synthesis.description import Description
from jaxsim.synthesis.mixing import AGE_BANDS

_AGE_GROUPS = (0, 5, 10, 15, 20, 30, 45, 65)
_SHADES = " .:+#@"  # empty, then each tenfold density
_MAP_COLUMNS, _MAP_ROWS = 72, 22


def show_description(description: Description) -> None:
    terminal.table([(name, f"{count:,}") for name, count in description.census.items()])
    _show_fit(description.fit)
    for setting, sizes in description.sizes.groupby("setting", sort=False):
        terminal.say("")
        terminal.table(
            [(f"{setting} size", *sizes["size"]), ("places", *map("{:,}".format, sizes["places"]))]
        )
    for setting in description.contacts["setting"].unique():
        _show_contacts(description, setting)
    _show_map(description.density)


def _show_fit(fit: pd.DataFrame) -> None:
    if fit.empty:
        terminal.say("\nIt was not synthesised from marginals, so there is no fit to show.")
        return
    rows = [("fit to the marginals", "wanted", "made", "largest miss")]
    for figure, own in fit.groupby("figure", sort=False):
        miss = (own["made"] - own["wanted"]).abs().max()
        if own["class"].iloc[0]:
            rows.append((f"shares by {figure}", "", "", f"{100 * miss:.2f} points"))
        else:
            rows.append(
                (str(figure), f"{own['wanted'].sum():,.0f}", f"{own['made'].sum():,.0f}", f"{miss:,.0f}")
            )
    terminal.say("")
    terminal.table(rows)


def _show_contacts(description: Description, setting: str) -> None:
    band = np.searchsorted(AGE_BANDS, description.ages["age"], "right") - 1
    people = np.bincount(band, description.ages["people"], len(AGE_BANDS))
    starts = np.searchsorted(AGE_BANDS, _AGE_GROUPS)
    totals = description.contact_matrix(setting).to_numpy() * people[:, None]
    totals = np.add.reduceat(np.add.reduceat(totals, starts), starts, axis=1)
    means = totals / np.add.reduceat(people, starts).clip(1)[:, None]
    terminal.say(f"\n{setting}: daily contacts of a person of the row's age")
    rows = [(f"from {age}", *map("{:5.2f}".format, row)) for age, row in zip(_AGE_GROUPS, means, strict=True)]
    terminal.table([("", *map(str, _AGE_GROUPS)), *rows])


def _show_map(density: pd.DataFrame) -> None:
    north = density["latitude"].max() - density["latitude"]
    east = (density["longitude"] - density["longitude"].min()) * math.cos(
        math.radians(density["latitude"].median())
    )
    # A letter is twice as tall as it is wide.
    step = max(east.max() / (_MAP_COLUMNS - 1), north.max() / (_MAP_ROWS - 1) / 2, 0.01)
    row, column = (north / step / 2).round().astype(int), (east / step).round().astype(int)
    shade = np.zeros((row.max() + 1, column.max() + 1), int)
    np.maximum.at(
        shade, (row, column), (np.log10(density["people_per_km2"]) + 1).clip(1, len(_SHADES) - 1).astype(int)
    )
    terminal.say(
        "\nhighest density, in people per km2:  . under 10   : 10   + 100   # 1,000   @ 10,000 and over"
    )
    for line in shade:
        terminal.say("".join(_SHADES[one] for one in line).rstrip())
