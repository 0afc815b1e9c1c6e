import numpy as np
import pytest

from jaxsim.report.community import VIEW
from jaxsim.report.numbers import format_count, format_percent


def test_figures_leave_out_replicates_that_died_out(ensemble):
    figures = VIEW.digest(ensemble)

    assert (figures.replicates, figures.took_off, figures.covered) == (6, 5, (1, 2, 3, 4, 5))
    assert "5 of 6" in figures.coverage and "1 died out" in figures.coverage
    attack_rate = figures.metrics["attack_rate"]
    assert (attack_rate.mean_text, attack_rate.spread_text) == ("7.0%", "3.4% to 10.6%")


def test_figures_cover_every_replicate_if_none_took_off(make_record):
    figures = VIEW.digest(make_record([[10], [20]]))

    assert (figures.took_off, figures.covered) == (0, (1, 2))
    assert figures.metrics["infections"].mean == 15
    assert figures.coverage.startswith("No replicate took off")


def test_undefined_values_are_skipped_and_a_lone_value_has_no_spread(make_record):
    record = make_record([[50], [60]], share_school=[np.nan, 0.25], attack_rate_0_4=np.nan)
    metrics = VIEW.digest(record).metrics

    assert (metrics["share_school"].mean_text, metrics["share_school"].spread_text) == ("25.0%", "")
    assert (metrics["attack_rate_0_4"].mean, metrics["attack_rate_0_4"].mean_text) == (None, "n/a")


@pytest.mark.parametrize(
    ("fraction", "text"), [(0, "0.0%"), (1e-5, "<0.1%"), (1.234, "123.4%"), (12, "1,200%")]
)
def test_percentages(fraction, text):
    assert format_percent(fraction) == text


@pytest.mark.parametrize(
    ("count", "text"), [(0, "0"), (0.01, "<0.1"), (0.4, "0.4"), (9.99, "10"), (12_340.4, "12,340")]
)
def test_counts(count, text):
    assert format_count(count) == text


def test_r0_is_left_out_since_take_offs_would_overstate_it(make_record):
    assert "r0" not in VIEW.digest(make_record([[50]], r0=1.5)).metrics


def test_seeds_alone_are_no_epidemic(make_record):
    record = make_record([[500], [500]], seeds=[500, 490], took_off=0)
    figures = VIEW.digest(record)

    assert figures.coverage.startswith("No replicate took off")
    assert VIEW.remarks(record, figures) == ["Seeds, not spread, make up 99.0% of the infections."]


@pytest.mark.parametrize(
    ("left", "ending"),
    [
        ([0, 0], ""),
        (
            [10, 0],
            "1 of 2 replicates still had cases on the last day (10 cases in all), few beside the totals.",
        ),
        (
            [10, 1],
            "Unfinished: 2 of 2 replicates still had cases on the last day (11 cases in all). "
            "Totals and peak are so far only; raise run.days to see the rest.",
        ),
    ],
)
def test_cases_left_matter_above_a_hundredth_of_the_infections(make_record, left, ending):
    assert VIEW.digest(make_record([[500], [500]], prevalence_at_end=left)).ending == ending
