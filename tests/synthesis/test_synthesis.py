import dataclasses
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest

from jaxsim.community.population import NONE, InstitutionKind, Sex
from jaxsim.core.errors import InputWarning
from jaxsim.formats.marginals import read_marginals
from jaxsim.formats.text import Contents
from jaxsim.synthesis import synthesize
from jaxsim.synthesis.area import Assumptions
from jaxsim.synthesis.families import Relation
from jaxsim.synthesis.plan import plan_area
from tests.synthesis.counties import (
    AGES,
    RECIPES,
    SIZES,
    age_bands,
    county,
    household_sizes,
    oldest_at_home,
    size_classes,
)


def km(sites, lon=-86.6):
    return np.column_stack(
        [(sites.longitude - lon) * 111.2 * np.cos(np.radians(32.5)), (sites.latitude - 32.5) * 111.2]
    )


@pytest.mark.parametrize("district", [100_000, 1_000])
def test_every_count_is_met_exactly(synth, monkeypatch, district):
    monkeypatch.setattr(synthesize, "DISTRICT_HOUSEHOLDS", district)
    row = county()
    made = synth(row)
    assert age_bands(made).tolist() == [row[band] for band in AGES]
    assert size_classes(made).tolist() == [row[size] for size in SIZES]
    assert (made.sex == Sex.MALE).sum() == row["male"]
    assert (made.institution != NONE).sum() == row["population"] - row["household_population"]
    assert (made.workplace != NONE).sum() == row["workers"]
    assert oldest_at_home(made).min() >= 18
    assert made.age[made.workplace != NONE].min() == 16
    assert set(made.census_area("county")) == {1001}


def test_the_seed_decides_everything(synth):
    first, again, other = (synth(county(thousands=2), seed=seed) for seed in (5, 5, 6))
    np.testing.assert_equal(dataclasses.asdict(first), dataclasses.asdict(again))
    assert (first.age != other.age).mean() > 0.5


def test_families_are_plausible(synth):
    made = synth(county())
    head = np.flatnonzero(made.relation == Relation.HOUSEHOLDER)
    assert made.household[head].tolist() == list(range(len(made.households)))
    gap = made.age[head][made.household].astype(int) - made.age
    children, partners = made.relation == Relation.CHILD, made.relation == Relation.PARTNER
    assert 15 <= np.quantile(gap[children], 0.001) < np.quantile(gap[children], 0.999) <= 50
    assert np.median(np.abs(gap[partners])) <= 4
    assert (made.sex[head][made.household] != made.sex)[partners].mean() > 0.9


@pytest.mark.parametrize("at_home", [16_000, 20_000])  # the households of 4 or more would average 3, or 25
def test_inconsistent_households_keep_their_shares_and_warn(synth, at_home):
    sizes = dict(zip(SIZES, (2100, 2600, 1200, 1700 if at_home < 20_000 else 360), strict=True))
    with pytest.warns(InputWarning, match=f"Alabama \\(01001\\): its .* cannot hold its {at_home:,} people"):
        made = synth(county(household_population=at_home, households=sum(sizes.values()), **sizes))
    assert (len(made), household_sizes(made).sum()) == (20_000, at_home)
    shares = np.array(list(sizes.values())) / sum(sizes.values())
    assert size_classes(made) / len(made.households) == pytest.approx(shares, abs=0.001)
    assert 4 <= household_sizes(made)[household_sizes(made) >= 4].mean() <= 7


def test_missing_counts_are_assumed_with_one_warning_a_topic(synth):
    gaps = dict.fromkeys([*SIZES, "households", "workers"])
    with pytest.warns(InputWarning) as caught:
        made = synth(county(1001, 2, **gaps), county(1003, 2, **gaps))
    assert [("no household counts" in str(one.message), "(01003)" in str(one.message)) for one in caught] == [
        (True, True),
        (False, True),
    ]
    assert len(made) == 4000
    assert 2.3 < household_sizes(made).mean() < 2.8
    assert 0.4 < (made.workplace != NONE).mean() < 0.52


@pytest.mark.thorough
def test_any_small_area_gets_its_head_count_and_an_adult_in_each_home(synth):
    rng, rows = np.random.default_rng(3), []
    for number in range(40):
        ages = rng.multinomial(rng.integers(1, 60), rng.dirichlet(np.full(len(AGES), 0.3)))
        ages[-1] += 2 + ages.sum() // 10
        people = int(ages.sum())
        sizes = rng.multinomial(rng.integers(1, people + 1), rng.dirichlet(np.full(4, 0.5)))
        counts = dict(
            zip(("male", "workers", "household_population"), rng.integers(0, people + 1, 3), strict=True)
        )
        counts |= dict(zip([*AGES, *SIZES], [*ages, *sizes], strict=True))
        rows.append(county(1001 + number, population=people, households=sizes.sum(), **counts))
    with pytest.warns(InputWarning):
        made = synth(*rows)
    assert np.bincount(made.census_area("county") - 1001).tolist() == [row["population"] for row in rows]
    assert age_bands(made).tolist() == pd.DataFrame(rows)[AGES].sum().tolist()
    assert (made.sex == Sex.MALE).sum() == sum(row["male"] for row in rows)
    assert oldest_at_home(made).min() >= 18


def test_a_bulge_of_young_adults_is_a_college_and_other_excess_a_prison(synth):
    def residents(**changes):
        made = synth(county(population=23_000, **changes))
        kind = made.institution_kind[made.institution[made.institution != NONE]]
        return kind, made.age[made.institution != NONE]

    kind, age = residents(age_18_19=2520, age_20_24=2360)
    assert np.bincount(kind).argmax() == InstitutionKind.COLLEGE
    assert np.median(age[kind == InstitutionKind.COLLEGE]) < 22
    assert np.median(age[kind == InstitutionKind.NURSING_HOME]) > 75
    assert np.bincount(residents(age_30_34=4320)[0]).argmax() == InstitutionKind.PRISON


def test_schools_have_grades_and_catchments(synth):
    made = synth(county(thousands=200))  # enough for a dozen schools of each level
    pupils = np.flatnonzero(made.school != NONE)
    ages = pd.Series(made.age[pupils]).groupby(made.school[pupils]).agg(["min", "max"])
    assert set(ages.itertuples(index=False, name=None)) == {(3, 10), (11, 13), (14, 18)}
    assert (made.school != NONE)[(made.age >= 5) & (made.age < 18)].mean() == pytest.approx(0.96, abs=0.01)
    homes, schools = km(made.households)[made.household[pupils]], km(made.schools)[made.school[pupils]]
    shuffled = np.random.default_rng(0).permutation(schools)
    assert np.hypot(*(homes - schools).T).mean() < 0.5 * np.hypot(*(homes - shuffled).T).mean()


def test_most_workplaces_are_small_but_many_workers_are_in_large_ones(synth):
    made = synth(county(thousands=60))
    sizes = np.bincount(made.workplace[made.workplace != NONE])
    assert np.median(sizes) in (3, 4, 5)
    assert 0.25 < sizes[sizes >= 100].sum() / sizes.sum() < 0.55
    even = synth(county(), overrides={"work.median_size": 30, "work.size_spread": 0})
    assert set(np.bincount(even.workplace[even.workplace != NONE])) == {30}


def test_homes_cluster_inside_the_land_area(synth):
    points = km(synth(county()).households)
    assert np.pi * np.hypot(*points.T).max() ** 2 == pytest.approx(900.5, rel=0.01)
    per_km2 = np.sort(np.unique(np.floor(points), axis=0, return_counts=True)[1])[::-1]
    assert per_km2[:45].sum() > 0.5 * len(points)  # on a twentieth of the land


def commuters(made):
    """By the county of home, and that of the home which the workplace lies beside."""
    works = made.workplace != NONE
    county_at = dict(zip(made.households.longitude, made.block_group // 10**7, strict=False))
    work = np.array([county_at[longitude] for longitude in made.workplaces.longitude])[made.workplace[works]]
    return pd.crosstab(made.census_area("county")[works], work).to_numpy()


def test_commuting_follows_the_table(synth, tmp_path):
    (tmp_path / "flows.csv").write_text(
        "home_fips,work_fips,commuters\n01001,01003,700\n01001,02001,300\n1003,1001,20\n1003,1001,30\n"
    )
    made = synth(county(1001, 4), county(1003, 2, lon=-85), commuting=tmp_path / "flows.csv")
    assert commuters(made).tolist() == [[1100, 700], [50, 850]]
    alone = synth(county(1001, 4))
    assert made.age[:3900].tolist() == alone.age[:3900].tolist()


def test_without_a_table_commuting_goes_to_near_and_large_counties(synth):
    flows = commuters(synth(county(1001, 4), county(1003, 16, lon=-86.2), county(1005, 16, lon=-85.2)))
    assert flows.sum(axis=1).tolist() == [1800, 7200, 7200]
    assert flows[0, 0] > flows[0, 1] > 10 * flows[0, 2]
    assert flows[0, 1] / 1800 > 4 * flows[1, 0] / 7200


@pytest.mark.parametrize("name", ["allegheny", "kisumu", "malta"])
def test_a_shipped_recipe_gives_its_figures(synth, name):
    recipe = tomllib.loads((RECIPES / f"{name}.toml").read_text(encoding="utf-8"))
    made = synth(RECIPES / f"{name}.toml")
    assert (len(made), len(made.households)) == (recipe["population"], recipe["households"]["count"])
    assert (made.workplace != NONE).sum() == recipe["workers"]
    bands, wanted = np.histogram(made.age, [*recipe["ages"]["youngest"], 200])[0], recipe["ages"]["people"]
    assert bands / len(made) == pytest.approx(np.array(wanted) / sum(wanted), abs=1e-5)
    assert np.bincount(made.household[(made.age >= 18) & (made.household != NONE)]).min() >= 1


def check_real_county(synth, table, row):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        made = synth(table, fips=row["fips"])
    assert age_bands(made).tolist() == row[AGES].tolist()
    assert oldest_at_home(made).min() >= 18
    if np.isnan(row["households"]):
        assert "has no household counts" in str(caught[0].message)
    else:
        wanted = row[SIZES].to_numpy(float) / row["households"]
        assert size_classes(made) / len(made.households) == pytest.approx(wanted, abs=0.01)
        assert len(made.households) == row["households"] or caught


# The two smallest, the one with missing counts, and the largest.
@pytest.mark.parametrize(
    "fips", ["15005", "48301", "35039", pytest.param("06037", marks=pytest.mark.thorough)]
)
def test_the_extreme_real_counties(synth, reference_dir, fips):
    table = reference_dir / "data" / "us_county_marginals.csv"
    check_real_county(synth, table, pd.read_csv(table, dtype={"fips": str}).query("fips == @fips").iloc[0])


@pytest.mark.thorough
def test_every_real_county_can_be_planned_within_a_point(reference_dir):
    table = reference_dir / "data" / "us_county_marginals.csv"
    areas = read_marginals(Contents.read(table), ["all"], [], Assumptions())
    for area, (_, row) in zip(areas, pd.read_csv(table).sort_values("fips").iterrows(), strict=True):
        plan = plan_area(area, lambda topic, text: None)
        assert plan.at_home.sum() + plan.residents.sum() == row["population"]
        assert plan.households @ np.arange(len(plan.households)) == row["household_population"]
        assert plan.households.sum() <= plan.at_home[18:].sum()
        shares = np.array([*plan.households[1:4], plan.households[4:].sum()]) / plan.households.sum()
        assert not (np.abs(shares - row[SIZES].to_numpy(float) / row["households"]) > 0.01).any()
