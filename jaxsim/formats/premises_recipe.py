"""The tables from which cattle premises are synthesised, and the files that they are written to."""

from pathlib import Path

import numpy as np
import pandas as pd

from jaxsim.core.errors import InputError
from jaxsim.formats.result_folder import filling
from jaxsim.formats.text import Contents
from jaxsim.formats.text_table import TextTable
from jaxsim.livestock.population import Counties, Premises
from jaxsim.synthesis.premises import DAIRY_CLASSES, CattleCensus, PremisesRecipe

PREMISES, COUNTIES = "premises.csv", "counties.csv"

_PLACE = ("lat", "lon", "land_area_m2")
_CLASS_COLUMNS = tuple(f"dairy_farms_{low}_{high or 'up'}" for low, high in DAIRY_CLASSES)
_COUNTS = (*_CLASS_COLUMNS, "hay_farms_2012", "state_cattle_excl_cows")


def read_cattle_census(counties: Contents, cattle: Contents, recipe: PremisesRecipe) -> CattleCensus:
    places = TextTable.read(counties, ("fips", "state", *_PLACE))
    herds = TextTable.read(cattle, ("fips", "milk_cows", *_COUNTS))
    fips, spellings = places.codes("fips", distinct=True), dict[str, str]()
    state = np.array([spellings.setdefault(name.casefold(), name) for name in places.texts("state")])
    latitude, longitude, land = map(places.numbers, _PLACE)
    places.require(state != "", "state", "is not a state; give its code")
    places.require(np.abs(latitude) <= 90, "lat", "is not a latitude; give degrees from -90 to 90")
    places.require(np.abs(longitude) <= 180, "lon", "is not a longitude; give degrees from -180 to 180")
    places.require(land > 0, "land_area_m2", "is not an area; give square metres")
    counts = np.column_stack([herds.counts(column) for column in _COUNTS])
    for column, values in zip(_COUNTS, counts.T, strict=True):
        herds.require(values >= 0, column, "is not a count; give one, or 0")

    kept = ~np.isin(state, [spellings.get(name.casefold(), name) for name in recipe.left_out_states])
    row_of = {code: row for row, code in enumerate(herds.codes("fips", distinct=True))}
    problem = f"is not in {cattle.path}; add it there, or its state to left_out_states"
    places.require(~kept | np.isin(fips, list(row_of)), "fips", problem)
    rows = [row_of[code] for code in fips[kept]]
    if not counts[rows, -2].sum():
        raise InputError(
            f"{cattle.path}: no county that is kept has hay farms, by which beef farms are placed; add some"
        )
    return CattleCensus(
        fips=fips[kept],
        state=state[kept],
        latitude=latitude[kept],
        longitude=longitude[kept],
        land_m2=land[kept],
        dairy_farms=counts[rows, :-2],
        milk_cows=np.nan_to_num(herds.counts("milk_cows")[rows]),
        hay_farms=counts[rows, -2],
        state_other_cattle=counts[rows, -1],
    )


def write_premises(folder: Path, premises: Premises, counties: Counties) -> None:
    beef, dairy = premises.heads.T
    herds = {
        "id": premises.id,
        "fips": premises.fips,
        "x": premises.x,
        "y": premises.y,
        "beef": beef,
        "dairy": dairy,
    }
    areas = {
        "fips": counties.fips,
        "state": counties.state,
        "area": counties.area_m2,
        "x": counties.x,
        "y": counties.y,
    }
    with filling(folder):
        for name, columns in ((PREMISES, herds), (COUNTIES, areas)):
            pd.DataFrame(columns).to_csv(folder / name, index=False, float_format="%.0f", lineterminator="\n")
