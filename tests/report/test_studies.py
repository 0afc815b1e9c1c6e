from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from jaxsim import open_results
from jaxsim.cli.terminal import show_results
from jaxsim.report.figures import chart_names, plot_chart, plot_epidemic
from jaxsim.report.studies.arms import study_curves
from tests.report.reading import body_of, by_class, by_id, lines_drawn, percent, rows_of, text_of
from tests.report.records import as_results
from tests.report.studies import SHAPE, comparison, sensitivity, sweep

NAN = float("nan")


def finding(record):
    return by_id(body_of(record), "finding").text.replace("\N{MINUS SIGN}", "-")


@pytest.mark.parametrize(
    ("effect", "words"),
    [
        ((-50, -70, -30), "had 50 fewer infections (95% interval 30 to 70), or 25.0% fewer"),
        ((50, 30, 70), "had 50 more infections (95% interval 30 to 70), or 25.0% more"),
        (
            (-10, -30, 10),
            "had 10 fewer infections, which may be chance (the change has a 95% interval of -30 to +10)",
        ),
        ((-50, NAN, NAN), "had 50 fewer infections in a single replicate, which may be chance"),
        ((0, 0, 0), "had just as many infections"),
    ],
)
def test_a_comparison_claims_no_more_than_its_interval_allows(effect, words):
    assert finding(comparison({"closed": effect})) == f"Compared with usual, closed {words}."


def test_a_comparison_draws_and_lists_each_scenario():
    record = comparison({"worse": (100, 80, 120), "better": (-100, -120, -80)})
    body = body_of(record)

    np.testing.assert_allclose(lines_drawn(body, "curves"), [20 * SHAPE, 30 * SHAPE, 10 * SHAPE], atol=0.02)
    assert finding(record).index("better") < finding(record).index("worse")
    assert [
        "Attack rate",
        "20.0%",
        "30.0%",
        "+10.0 points +8.0 to +12.0",
        "+50.0% +40.0% to +60.0%",
    ] in rows_of(body, "differences-1")
    bars = [
        (percent(bar, "x"), percent(bar, "width"))
        for bar in by_class(by_id(body, "change-infections"), "bar")
    ]
    np.testing.assert_allclose(bars, [(50, 100 / 3), (100 / 6, 100 / 3)], atol=0.01)  # on an axis of ±150
    np.testing.assert_allclose(plot_epidemic(record).axes[0].lines[2].get_ydata(), 10 * SHAPE)


def test_an_epidemic_that_outlasts_the_run_is_not_passed_off_as_averted():
    record = comparison({"closed": (-50, -70, -30)})
    record.summary.loc[record.summary["scenario"] == "closed", "prevalence_at_end"] = 2

    assert "fewer infections so far" in finding(record)
    assert by_class(body_of(record), "caution")[0].text.startswith("Unfinished: closed still had cases")


def test_the_terminal_too_says_that_a_study_is_unfinished(capsys, tmp_path):
    record = comparison({"closed": (-50, -70, -30)})
    record.summary.loc[record.summary["scenario"] == "closed", "prevalence_at_end"] = 2
    show_results(as_results(record), tmp_path, 1)

    assert "Unfinished: closed still had cases" in capsys.readouterr().out


@pytest.mark.parametrize(("step", "is_drawn"), [("day", True), ("month", False)])
def test_months_are_not_drawn_on_an_axis_of_days(small_runs, step, is_drawn):
    run = small_runs["fmd"]
    other = run.scenario_toml.replace('time_step = "day"', f'time_step = "{step}"')
    study = {"study": {"columns": ["scenario"]}}
    record = replace(run, metadata=run.metadata | study, other_scenarios={"2-other.toml": other})

    assert study_curves(record, {"one": run.timeseries}, "").is_drawn == is_drawn


@pytest.mark.parametrize("name", ["=1+1", "'=1", "-2+3", "@home", "NA", "007"])
def test_a_name_stays_text_in_a_spreadsheet_and_comes_back_as_it_was(name, tmp_path):
    folder = as_results(comparison({name: (-50, -70, -30)})).save(tmp_path / "run")
    opened = open_results(folder)

    for table in ("summary", "timeseries", "differences"):
        cells = pd.read_csv(folder / f"{table}.csv", dtype=str, keep_default_na=False)["scenario"]
        assert not cells.str.startswith(("=", "-", "@")).any()
    assert opened.summary["scenario"].unique().tolist() == ["usual", name]
    assert opened.report() == (folder / "report.html").read_text()


def test_a_comparison_says_how_its_scenarios_differ():
    record = comparison({"closed": (-50, -70, -30)})
    record.other_scenarios.update(
        {"2-closed.toml": "a = [{ b = 2, c = 1 }]", "1-usual.toml": "a = [{ b = 1, c = 1 }]"}
    )

    assert rows_of(body_of(record), "changes") == [["closed", "a.0.b", "1", "2"]]


def test_sensitivity_without_indices_says_so():
    record = sensitivity("sobol", {"a": 1})
    record.tables["indices"] = record.tables["indices"].head(0)

    assert finding(record).startswith("No result varied")


def test_a_grid_has_a_line_for_each_value_of_its_second_setting():
    record = sweep({"policy": ["none", "global"], "rate": [3.0, 1.0, 2.0]})

    np.testing.assert_allclose(
        lines_drawn(body_of(record), "attack_rate"), [[10, 15, 5], [25, 30, 20]], atol=0.01
    )
    assert finding(record) == (
        "As policy and rate varied, attack rate ranged from 5.0% (at none and 3) to 30.0% (at global and 2)."
    )
    assert rows_of(body_of(record), "response")[1] == ["none", "1", "10.0% 9.0% to 11.0%", "40 36 to 44"]


def test_a_range_within_the_noise_is_called_that():
    assert "chance may account" in finding(sweep({"rate": [1, 2]}, margin=0.5))


def test_a_latin_hypercube_is_not_joined_by_lines():
    rng = np.random.default_rng(1)
    body = body_of(sweep({"a": rng.random(15), "b": 10 ** rng.uniform(-8, -3, 15)}, "latin"))

    assert [len(by_class(by_id(body, f"attack_rate-{key}"), "dot")) for key in (1, 2)] == [15, 15]
    assert not lines_drawn(body, "attack_rate-1")
    np.testing.assert_allclose(
        [line.max() for line in lines_drawn(body, "curves")], [20, 100, 160, 220, 300], atol=0.1
    )


@pytest.mark.parametrize(
    ("method", "values", "words"),
    [
        (
            "sobol",
            {"a": 0.2, "b": 0.7},
            "b matters most: its total effect is 0.7 (95% interval 0.65 to 0.75)",
        ),
        ("morris", {"a": 0.5, "b": 0.55}, "their order is uncertain"),
        ("local", {"a": 0.2, "b": -0.9}, "b matters most: its elasticity is -0.9"),
        ("sobol", {"a": NAN, "b": NAN}, "No setting could be seen to change attack rate."),
    ],
)
def test_sensitivity_ranks_the_settings(method, values, words):
    record = sensitivity(method, values)

    assert words in finding(record)
    assert len(plot_epidemic(record).axes[0].patches) == 2


@pytest.mark.filterwarnings("error::UserWarning")
def test_names_stay_text_in_pages_and_figures():
    name = r"<b>$\x$</b>"
    for record in (
        comparison({name: (-50, -70, -30)}),
        sweep({"policy": [name, "none"]}, margin=NAN, replicates=1),
        sensitivity("local", {name: 1.0}, margin=NAN),
    ):
        assert name in text_of(body_of(record))
        assert plot_chart(record, chart_names(record)[0])._repr_png_().startswith(b"\x89PNG")
