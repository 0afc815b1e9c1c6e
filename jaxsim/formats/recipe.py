"""A recipe: the figures of one place anywhere in the world, written by hand in TOML."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import NoReturn, TypeVar, cast

from pydantic import Field

from jaxsim.core.errors import InputError
from jaxsim.core.settings import Count, NonNegative, Section
from jaxsim.formats.draft import Draft
from jaxsim.formats.marginals import ROUNDING
from jaxsim.formats.origins import Origin
from jaxsim.formats.text import TextFile
from jaxsim.formats.toml_scenario import TomlScenario, set_dotted
from jaxsim.formats.toml_syntax import check_version, key_lines, origin_in, parse_toml
from jaxsim.synthesis.area import (
    LARGEST_HOUSEHOLD,
    MOST_LAND_KM2,
    MOST_LATITUDE,
    MOST_PEOPLE,
    OLDEST,
    Area,
    Assumptions,
)

FORMAT_VERSION = 1

Figures = TypeVar("Figures", bound=Section)


class Ages(Section):
    youngest: tuple[int, ...] = Field((), description="the youngest age of each band, from 0")
    people: tuple[NonNegative, ...] = Field((), description="in each band: counts, percentages or shares")


class Households(Section):
    count: int | None = Field(None, ge=1, description="households")
    people: Count | None = Field(None, description="people who live in households")
    sizes: tuple[NonNegative, ...] = Field(
        (), max_length=LARGEST_HOUSEHOLD, description="households of 1, 2, ... people; the last class is open"
    )


class Institutions(Section):
    college: Count = Field(0, description="residents of college halls")
    prison: Count = Field(0, description="prisoners")
    military: Count = Field(0, description="residents of barracks")
    nursing_home: Count = Field(0, description="residents of nursing homes")


class Recipe(Assumptions):
    name: str | None = Field(None, description="of the place; by default the file's")
    fips: int | None = Field(None, ge=1, le=99_999, description="a code, for commuting and results by area")
    latitude: float | None = Field(None, ge=-MOST_LATITUDE, le=MOST_LATITUDE, description="of the centre")
    longitude: float | None = Field(None, ge=-180, le=180, description="of the centre")
    land_km2: float | None = Field(None, gt=0, le=MOST_LAND_KM2, description="land area")
    population: int | None = Field(None, ge=1, le=MOST_PEOPLE, description="head count")
    male: Count | None = Field(None, description="males")
    workers: Count | None = Field(None, description="residents who work")
    ages: Ages = Ages()
    households: Households = Households()
    institutions: Institutions = Institutions()


def read_figures(
    kind: type[Figures], file: TextFile | None, overrides: Mapping[str, object]
) -> tuple[Figures, Draft]:
    """A recipe of any kind, or without a file its defaults, with `--set` applied."""
    draft = Draft(kind, file.path if file else Path("--set"))
    if file:
        tables, lines = parse_toml(file), key_lines(file)
        version = tables.pop("format_version", FORMAT_VERSION)
        check_version(version, FORMAT_VERSION, str(origin_in(file, lines, "format_version")))
        TomlScenario(file, "", tables, lines).fill(draft)
    for key, value in overrides.items():
        set_dotted(draft, value, Origin(key))
    return cast(Figures, draft.validate()), draft


def read_recipe(file: TextFile, overrides: Mapping[str, object]) -> Area:
    recipe, draft = read_figures(Recipe, file, overrides)

    def refuse(key: str, problem: str) -> NoReturn:
        raise InputError(f"{draft.origin(key) or Origin(key, file.path)}: {problem}")

    def require_total(key: str, total_key: str) -> None:
        added, total = sum(recipe.value_at(key)), recipe.value_at(total_key)
        if not added or (total and all(abs(added - one) > ROUNDING * one for one in (total, 100, 1))):
            refuse(key, f"adds up to {added:,.10g}; give counts that add up to {total_key}, or percentages")

    for key in ("population", "latitude", "longitude", "land_km2", "ages.youngest", "ages.people"):
        if recipe.value_at(key) in (None, ()):
            refuse(key, "is missing; add it")
    people, ages, households = recipe.value_at("population"), recipe.ages, recipe.households
    if ages.youngest[0] or ages.youngest[-1] > OLDEST or any(a >= b for a, b in pairwise(ages.youngest)):
        refuse("ages.youngest", f"must start at 0 and rise, to at most {OLDEST}; write it like [0, 15, 65]")
    if len(ages.people) != len(ages.youngest):
        refuse("ages.people", f"has {len(ages.people)} figures for {len(ages.youngest)} bands; give one each")
    require_total("ages.people", "population")
    if households.sizes:
        require_total("households.sizes", "households.count")
    for key in ("male", "workers", "households.count", "households.people"):
        if (recipe.value_at(key) or 0) > people:
            refuse(key, f"exceeds the population, {people:,}; correct it")
    residents = tuple(recipe.institutions.model_dump().values()) if draft.origin("institutions") else None
    if residents and (sum(residents) > people or households.people not in (None, people - sum(residents))):
        refuse(
            "institutions",
            f"its {sum(residents):,} residents and those of households are not the population; correct one",
        )
    sizes_are_counts = sum(households.sizes) > 100 * (1 + ROUNDING)
    return Area(
        name=recipe.name or file.path.stem,
        **recipe.model_dump(
            include={"fips", "latitude", "longitude", "land_km2", "population", "male", "workers"}
        ),
        youngest_ages=ages.youngest,
        people_by_age=ages.people,
        households=households.count or (round(sum(households.sizes)) if sizes_are_counts else None),
        households_by_size=households.sizes or None,
        household_population=households.people,
        residents_by_kind=residents,
        assumptions=Assumptions(schools=recipe.schools, work=recipe.work, settlement=recipe.settlement),
    )
