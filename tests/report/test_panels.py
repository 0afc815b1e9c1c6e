from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jaxsim
from jaxsim.core.squares import Squares, joined_map
from jaxsim.report.run_page import page_of, tree_cases
from jaxsim.report.tree import MOST_CASES
from tests.report.reading import body_of, by_id, lines_drawn, rows_of, text_of
from tests.report.records import as_results


def chart_of(record, name, cases_of=None):
    return next(panel.chart for panel in page_of(record, cases_of).panels if panel.id == name)


def cases_table(*rows):
    table = pd.DataFrame(rows, columns=["day", "person", "infector", "setting"]).assign(replicate=1)
    return table.astype({"infector": "Int32"})


@pytest.mark.parametrize("name", ["flu", "fmd"])
def test_the_map_holds_the_infections_of_the_replicates_that_the_report_covers(small_runs, name):
    results = small_runs[name]
    took_off = results.summary.loc[results.summary["took_off"] == 1, "replicate"]
    series = results.timeseries[results.timeseries["replicate"].isin(took_off)]
    chart = chart_of(results, "map")

    assert len(took_off) and results.tables["map"]["agents"].sum() == 2000
    expected = series.groupby("day")["incidence"].mean()
    np.testing.assert_allclose(chart.totals, np.trim_zeros(expected.to_numpy(), "b"))


def test_the_map_puts_a_premises_where_it_stands(small_runs):
    scenario = jaxsim.load("fmd", overrides={"population.generated.premises": 2000})
    premises, squares, cases = (
        scenario.population.premises,
        small_runs["fmd"].tables["map"],
        small_runs["fmd"].infections,
    )
    seeds = np.isin(premises.id, cases.loc[cases["step"] == 0, "premises"])

    seeded = squares[squares["from_0"] > 0]
    side = squares["side_km"].iloc[0]
    assert set(zip(seeded["x_km"] // side, seeded["y_km"] // side, strict=True)) == set(
        zip(premises.x[seeds] / 1000 // side, premises.y[seeds] / 1000 // side, strict=True)
    )


def test_squares_sum_batches_and_leave_out_fizzles_unless_all_fizzled(make_record):
    squares = Squares.covering(
        np.array([0.5, 0.6, 2.5]), np.array([0.5, 0.6, 1.5]), 1, np.array([100, 150, 50])
    )
    outbreak = squares.count(
        np.array([0, 1] * 100 + [2]), np.array([0, 1] * 100 + [99]), np.full(201, True), 100
    )
    fizzle = squares.count(np.array([2]), np.array([0]), np.array([False]), 100)

    assert joined_map([fizzle, fizzle])["map"]["from_0"].tolist() == [0, 2]
    record = make_record(np.ones((2, 100), int))
    record.tables.update(joined_map([outbreak, fizzle, outbreak]))
    chart = chart_of(record, "map")
    assert (chart.column.tolist(), chart.row.tolist()) == ([0, 2], [1, 0])  # north is up
    assert (chart.values[0].tolist(), chart.values[-1].tolist()) == ([800, 0], [0, 20])  # per 1,000 residents
    assert chart.captions[-1] == "9 Apr to 10 Apr 2012 (days 98 to 99): 1 newly infected"


def test_a_map_of_any_extent_stays_small():
    x, y = np.random.default_rng(1).uniform(0, 4000, (2, 100_000))
    squares = Squares.covering(x, y, 1)

    assert 1000 < len(squares.agents) <= 2000
    assert np.abs(squares.x_km[squares.of_site] - x).max() <= squares.side_km / 2


def test_an_ordinary_run_keeps_its_reproduction_number(small_runs):
    results = small_runs["flu"]
    cases = results.infections.query("replicate == 1")
    caused = cases["infector"].value_counts().reindex(cases["person"], fill_value=0)
    expected = caused.groupby(cases["day"].to_numpy()).mean()
    kept = results.tables["reproduction"].query("replicate == 1").set_index("day")["reproduction_number"]

    assert 10 < len(kept) < 29  # the last cases outlast the run
    np.testing.assert_allclose(kept, expected[kept.index])


def test_the_reproduction_number_weighs_days_by_their_cases_and_stops_with_the_data(make_record):
    record = make_record([[10, 30, 50]], r0=1.25)
    record.timeseries["reproduction_number"] = [3, 1, np.nan]

    np.testing.assert_allclose(chart_of(record, "reproduction").series[0].y, [1.5, 1.5, np.nan])
    assert "The first seeds infected 1.25 people each, but they are too few" in text_of(body_of(record))


def test_features_appear_when_the_run_has_them(make_record):
    record = make_record([[10, 30, 50]], admissions=7, share_church=0.05)
    assert by_id(body_of(record), "hospital") is None

    record.timeseries[["prevalence_hospital", "incidence_strain_beta", "incidence_church"]] = [
        [0, 1, 0],
        [4, 2, 0],
        [2, 3, 0],
    ]
    groups = {"replicate": 1, "by": "income", "group": ["low", "high"], "people": [600, 400]}
    record.tables["groups"] = pd.DataFrame(groups | {"infections": [60, 30], "attack_rate": [0.1, 0.075]})
    body = body_of(record)
    np.testing.assert_allclose(
        lines_drawn(body, "hospital") + lines_drawn(body, "strains"), [[0, 4, 2], [1, 2, 3]], atol=0.01
    )
    assert "Hospital admissions 7" in text_of(by_id(body, "headlines"))
    assert "church 5.0%" in text_of(by_id(body, "settings"))
    assert rows_of(body, "by-income") == [["low", "600", "10.0%", "60"], ["high", "400", "7.5%", "30"]]


def test_control_effort_ends_at_the_summarys_totals(small_runs):
    results = small_runs["fmd"]
    ends = {one.label: one.y[-1] for one in chart_of(results, "control").series}
    covered = results.summary.query("took_off == 1")

    assert ends["Culled"] == pytest.approx(covered["culled"].mean())
    assert ends["Vaccinated"] == pytest.approx(covered["vaccinated"].mean())


def test_a_curve_that_falls_because_runs_were_stopped_says_so(small_runs):
    run = small_runs["fmd"]
    stopped = replace(run, summary=run.summary.assign(stopped_by="max_infectious"))

    assert "not the outbreak's" in page_of(stopped).panels[0].note
    assert "max_infectious" not in page_of(run).panels[0].note


def test_another_disease_never_stands_in_for_the_first_in_a_tree(make_record):
    record = make_record([[0, 0]], rsv_symptomatic_attack_rate=0.1)
    cases = cases_table((0, 7, None, "seed"), (1, 8, None, "seed"))

    assert tree_cases(record, lambda _: cases.assign(disease="rsv"), 1) is None
    assert tree_cases(record, lambda _: cases.assign(disease=["flu", "rsv"]), 1)["person"].tolist() == [7]


def test_a_thousand_replicates_give_their_quantiles(make_record):
    record = make_record(np.arange(1000)[:, None] + np.array([[100, 0]]), people=4000)
    body = body_of(record)

    assert "Peak daily infections 600 150 to 1,049" in text_of(by_id(body, "headlines"))
    np.testing.assert_allclose(lines_drawn(body, "curve"), [[599.5, 499.5]], atol=0.1)


def test_a_case_hangs_from_its_sources_latest_infection(make_record):
    cases = cases_table(
        (0, 7, None, "seed"),
        (2, 8, 7, "classroom"),
        (9, 7, 8, "household"),
        (11, 9, 7, "school"),
        (12, 5, 8, "office"),
    )
    tree = chart_of(make_record([[1] * 5 + [0] * 8], seeds=1), "tree", lambda replicate: cases)

    assert tree.parent.tolist() == [-1, 0, 1, 2, 1]
    assert tree.lane.tolist() == [0.5, 0.5, 0, 0, 1]
    assert [tree.settings[one] for one in tree.setting] == [
        "seed",
        "school",
        "household",
        "school",
        "workplace",
    ]


def test_a_large_outbreak_has_no_tree_in_its_report_and_a_cut_one_on_request(small_runs):
    results = small_runs["flu"]

    assert 'id="tree"' not in results.report()
    figure = results.plot("tree", replicate=2)
    assert (
        f"The first {MOST_CASES} of the {results.summary['infections'][1]:,} infections"
        in figure.get_supxlabel()
    )
    with pytest.raises(jaxsim.InputError, match="choose from 1 to 3"):
        results.plot("tree", replicate=4)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("name", "charts"),
    [
        ("flu", {"settings", "reproduction", "map"}),
        ("fmd", {"sizes", "risk", "tree"}),
        ("hiv", {"cascade", "mixing"}),
    ],
)
def test_each_kind_of_chart_is_a_figure_too(small_runs, name, charts):
    assert charts <= set(small_runs[name].charts)
    for chart in charts:
        figure = small_runs[name].plot(chart)
        figure.draw_without_rendering()
        assert figure.axes[0].has_data() and figure.axes[0].get_xlabel()


def test_a_notebook_shows_the_finding_and_the_curve(make_record):
    card = as_results(make_record([[10, 90, 5]], name="<i>x</i>"))._repr_html_()

    assert "105 infections" in card and "data:image/png;base64,iVBOR" in card
    assert "<i>" not in card and "<style" not in card


def test_the_report_lists_the_settings_that_were_changed(small_runs):
    changed = text_of(by_id(body_of(small_runs["hiv"]), "changed"))

    assert "population.nummen40" in changed and "debut" not in changed
