"""What a population looks like: its counts, its fit, the sizes of its places, who meets whom, and where."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxsim.community import settings
from jaxsim.community.assignment import assign_places
from jaxsim.community.places import Places, Setting
from jaxsim.community.population import Population
from jaxsim.core.ragged import count_by
from jaxsim.synthesis.area import Area
from jaxsim.synthesis.fit import class_labels, fit_table
from jaxsim.synthesis.mixing import AGE_BANDS, contact_matrices
from jaxsim.synthesis.plan import by_class
from jaxsim.synthesis.settlement import KM_PER_DEGREE

_SIZE_CLASSES = {
    "household": (1, 2, 3, 4, 5, 6, 7),
    "institution": (1, 20, 50, 100, 250, 500, 1000),
    "school": (1, 100, 250, 500, 1000, 2000),
    "workplace": (1, 5, 10, 20, 50, 100, 500),
    "neighborhood": (1, 10, 30, 100, 300, 1000, 3000),
}
_MOST_SQUARES = 400  # along the map's longer side


@dataclass(frozen=True)
class Description:
    census: dict[str, int]  # people and places, as the simulator builds them by default
    ages: pd.DataFrame  # age, people
    fit: pd.DataFrame  # area, figure, class, wanted, made; empty unless it was synthesised
    sizes: pd.DataFrame  # setting, size, places, people
    contacts: pd.DataFrame  # setting, age, contact_age, contacts_per_day
    density: pd.DataFrame  # latitude, longitude, side_km, people_per_km2, for each inhabited square

    def contact_matrix(self, setting: str) -> pd.DataFrame:
        own = self.contacts[self.contacts["setting"] == setting]
        return own.pivot(index="age", columns="contact_age", values="contacts_per_day")


def describe(population: Population, areas: Sequence[Area] = ()) -> Description:
    places = assign_places(population, settings.Places(), settings.Neighborhoods())
    contacts = [
        (setting, AGE_BANDS[row], AGE_BANDS[column], value)
        for setting, matrix in contact_matrices(places).items()
        for (row, column), value in np.ndenumerate(matrix)
    ]
    return Description(
        census=places.census(),
        ages=pd.DataFrame({"people": np.bincount(population.age)}).reset_index(names="age"),
        fit=fit_table(population, areas),
        sizes=_sizes(population, places),
        contacts=pd.DataFrame(contacts, columns=["setting", "age", "contact_age", "contacts_per_day"]),
        density=_density(population),
    )


def _sizes(population: Population, places: Places) -> pd.DataFrame:
    """As listed, before the simulator turns any workplace into a school's or an institution's staff."""
    rows = []
    for setting, starts in _SIZE_CLASSES.items():
        is_cell = setting == "neighborhood"
        counts = np.bincount(
            places.sizes(Setting.NEIGHBORHOOD)
            if is_cell
            else count_by(getattr(population, setting), len(getattr(population, f"{setting}s")))
        )
        columns = (
            class_labels(starts),
            by_class(counts, starts),
            by_class(counts * np.arange(len(counts)), starts),
        )
        rows += [(setting, *row) for row in zip(*columns, strict=True)]
    return pd.DataFrame(rows, columns=["setting", "size", "places", "people"])


def _density(population: Population) -> pd.DataFrame:
    homes, institutions = population.households, population.institutions
    people = np.append(
        count_by(population.household, len(homes)), count_by(population.institution, len(institutions))
    )
    latitude = np.append(homes.latitude, institutions.latitude)[people > 0]
    longitude = np.append(homes.longitude, institutions.longitude)[people > 0]
    narrowing = math.cos(math.radians(np.median(latitude)))
    side_km = max(
        1, math.ceil(KM_PER_DEGREE * max(np.ptp(latitude), narrowing * np.ptp(longitude)) / _MOST_SQUARES)
    )
    steps = side_km / KM_PER_DEGREE, side_km / KM_PER_DEGREE / narrowing
    edges = [
        axis.min() + step * np.arange(np.ptp(axis) // step + 2)
        for axis, step in zip((latitude, longitude), steps, strict=True)
    ]
    grid = np.histogram2d(latitude, longitude, edges, weights=people[people > 0])[0]
    row, column = np.nonzero(grid)
    middle = edges[0][row] + steps[0] / 2
    return pd.DataFrame(
        {
            "latitude": middle,
            "longitude": edges[1][column] + steps[1] / 2,
            "side_km": side_km,
            "people_per_km2": grid[row, column] / (side_km**2 * np.cos(np.radians(middle)) / narrowing),
        }
    )
