from xml.etree import ElementTree

import numpy as np
import pytest

from jaxsim.report.calibration import render_calibration_report
from jaxsim.report.calibration_digest import calibration_digest


def target(name, wanted, simulated, tolerance=0.005, standard_error=0.001):
    return {
        "name": name,
        "target": wanted,
        "tolerance": tolerance,
        "simulated": simulated,
        "standard_error": standard_error,
        "surrogate": wanted,
        "met": simulated is not None and abs(simulated - wanted) <= tolerance,
    }


def series(first_days, observed, **changes):
    return {
        "name": "visits",
        "quantity": "incidence",
        "likelihood": "normal",
        "period_days": 1,
        "first_days": first_days,
        "observed": observed,
        "simulated": [0.9 * value for value in observed],
        "low": [0.5 * value for value in observed],
        "high": [1.2 * value for value in observed],
        "surrogate": [1.1 * value for value in observed],
        "error": 0.08,
        "tolerance": 0.15,
        "met": True,
    } | changes


def parameter(name, interval, bounds=(0, None), at_bound=False):
    return {
        "name": name,
        "start": 1.0,
        "value": 0.123456,
        "bounds": bounds,
        "interval": interval,
        "at_bound": at_bound,
    }


def make_fit(**changes):
    fit = {
        "name": "flu",
        "model": "community",
        "agents": 1000,
        "seed": 4321,
        "device": "cpu",
        "versions": {"jaxsim": "1.2.3"},
        "inputs": {"targets.toml": "ab" * 32},
        "seconds": 12.34,
        "simulator_runs": 160,
        "surrogate_evaluations": 75,
        "check": {"seed": 99, "replicates": 40, "took_off": 38},
        "parameters": [parameter("rate", [0.1, 0.15])],
        "intervals": {"method": "curvature", "level": 0.95, "description": "They leave out chance."},
        "targets": [target("attack_rate", 0.5, 0.4975)],
        "series": [],
        "history": [{"source": "surrogate", "loss": 100.0}, {"source": "simulator", "loss": 1.0}],
        "notes": [],
        "warnings": [],
    } | changes
    return fit | {"met": all(item["met"] for item in fit["targets"] + fit["series"])}


def body_of(fit):
    html = render_calibration_report(fit, "days = 1").replace("<br>", "<br/>")
    return ElementTree.fromstring(html[html.index("<body>") : html.index("</html>")])


def marks(body, chart, name):
    elements = body.find(f".//*[@id='{chart}']").iter()
    return [element for element in elements if name in element.get("class", "").split()]


def percent(element, attribute):
    return float(element.get(attribute).removesuffix("%"))


def heights(shape):
    return [float(point.split(",")[1]) for point in shape.get("points").split()]


def read_axis(body, chart, positions, scale=float):
    """Read heights back against the labels of the vertical axis, as a reader would."""
    ticks = marks(body, chart, "count")[::-1]
    labels = [scale(float(tick.text.replace(",", ""))) for tick in ticks]
    return np.interp(positions, [percent(tick, "y") for tick in ticks], labels)


def test_a_fit_that_met_its_targets_says_so():
    digest = calibration_digest(make_fit())
    [row] = digest.targets

    assert digest.finding == "The fit met its target in the simulator, on fresh seeds."
    assert "40 replicates" in digest.coverage and "the 38 that took off" in digest.coverage
    assert (row.label, row.target, row.simulated) == ("Attack rate", "50.00%", "49.75%")
    assert (row.difference, row.tolerance, row.verdict) == ("-0.25 points", "0.50 points", "met")


def test_a_miss_is_named_with_its_size():
    fit = make_fit(
        targets=[
            target("attack_rate", 0.5, 0.436),
            target("share_school", 0.25, 0.25),
            target("r0", 1.5, 1.75, 0.05),
            target("herds", 3, None, standard_error=None),
        ],
        series=[series([0, 1, 2], [1, 2, 1], error=0.31, met=False)],
    )
    assert [sentence.text for sentence in body_of(fit).find(".//*[@id='outcome']")] == [
        "The fit missed 4 of its 5 targets.",
        "Attack rate is 6.40 points too low (43.60% against 50.00%).",
        "Infections per seed (R0) is 0.25 too high (1.75 against 1.5).",
        "herds had no value in the simulator.",
        "The series visits is off by 31.0% of peak (15% allowed).",
    ]


def test_intervals_may_be_open_or_missing_and_say_their_kind():
    parameters = [
        parameter("a", [0.1, 12345.6], [None, None]),
        parameter("b", [0.1, None], [None, 2], at_bound=True),
        parameter("c", None),
    ]
    intervals = {"method": "bootstrap", "level": 0.9, "description": ""}
    digest = calibration_digest(make_fit(parameters=parameters, intervals=intervals))

    assert [(row.value, row.interval, row.bounds, row.remark) for row in digest.parameters] == [
        ("0.1235", "0.1 to 12,346", "none", ""),
        ("0.1235", "0.1 or more", "2 or less", "at its bound"),
        ("0.1235", "not determined", "0 or more", ""),
    ]
    assert digest.interval_heading == "90% interval" and "bootstrap" in digest.interval_note


def test_results_are_drawn_in_tolerances_and_a_far_one_as_an_arrow():
    body = body_of(make_fit(targets=[target("a", 1, 0.9, 0.1), target("b", 5, 9, 2), target("c", 0, 50, 1)]))
    edge, twice, far = marks(body, "misses", "result")
    band = marks(body, "misses", "band-90")[0]

    assert percent(edge, "cx") == percent(band, "x") == 45
    assert (percent(twice, "cx"), far.tag) == (60, "path")


@pytest.mark.parametrize("unit", [0.001, 1, 1e5])
def test_a_series_reads_back_and_its_gaps_stay_open(unit):
    weeks = ["2009-10-04", "2009-10-11", "2009-10-18", "2009-11-08"]
    observed = unit * np.array([1, 4, 7.5, 2])
    body = body_of(make_fit(targets=[], series=[series(weeks, observed.tolist(), period_days=7)]))
    points = marks(body, "series-1", "observed")
    joined, lone = marks(body, "series-1", "median")

    def read(positions):
        return read_axis(body, "series-1", positions)

    np.testing.assert_allclose(read([percent(point, "cy") for point in points]), observed, rtol=0.01)
    np.testing.assert_allclose(np.diff([percent(point, "cx") for point in points]), [19.2, 19.2, 57.6])
    np.testing.assert_allclose(
        read(heights(joined) + heights(lone)), 0.9 * observed[[0, 1, 2, 3, 3]], rtol=0.01
    )
    band = read(heights(marks(body, "series-1", "band-90")[0]))
    np.testing.assert_allclose(band, [*(1.2 * observed[:3]), *(0.5 * observed[2::-1])], rtol=0.01)
    assert marks(body, "series-1", "day")[0].text == "10 Oct"


@pytest.mark.parametrize(
    ("losses", "drawn"),
    [([1e6, 1e-7, 10.0, 0.1], [6, -7, 1, -1]), ([499.0, -401.0, -491.0, -500.0], [3, 2, 1, 0])],
)
def test_the_loss_is_logarithmic_and_marks_simulator_rounds(losses, drawn):
    sources = ["surrogate", "surrogate", "simulator", "simulator"]
    history = [{"source": source, "loss": loss} for source, loss in zip(sources, losses, strict=True)]
    body = body_of(make_fit(history=history))
    [steps] = marks(body, "loss", "surrogate")
    rounds = [percent(point, "cy") for point in marks(body, "loss", "result")]

    np.testing.assert_allclose(read_axis(body, "loss", heights(steps) + rounds, np.log10), drawn, atol=0.01)
    assert ("shifted" in "".join(body.itertext())) == (min(losses) < 0)


def test_a_fit_in_which_nothing_took_off_still_has_a_report():
    nothing = [None] * 3
    fit = make_fit(
        check={"seed": 1, "replicates": 40, "took_off": 0},
        targets=[target("attack_rate", 0.5, None, standard_error=None)],
        series=[
            series([0, 1, 2], [1, 2, 1], simulated=nothing, low=nothing, high=nothing, error=None, met=False)
        ],
        history=[{"source": "simulator", "loss": float("nan")}],
    )
    body = body_of(fit)

    assert "none took off" in body.find(".//*[@id='coverage']").text
    assert len(marks(body, "series-1", "observed")) == 3 and not marks(body, "series-1", "median")
    assert not marks(body, "misses", "result") and body.find(".//*[@id='loss']") is None


def test_text_stays_text_and_nothing_is_loaded():
    text = '"><script>alert(1)</script>'
    fit = make_fit(name=text, warnings=[text], notes=[text], series=[series([0, 1, 2], [1, 2, 1], name=text)])
    html, body = render_calibration_report(fit, text), body_of(fit)

    assert [mark for mark in ("src=", "href=", "url(", "@import", "<script") if mark in html] == []
    assert [body.find(f".//*[@id='{name}']//li").text for name in ("warnings", "notes")] == [text, text]
