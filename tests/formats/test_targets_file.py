import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from jaxsim.core.errors import InputError
from jaxsim.formats.free_settings import parse_free
from jaxsim.formats.targets import FreeSetting, MetricTarget
from jaxsim.formats.targets_file import read_targets

SERIES = '[[series]]\nfile = "data.csv"\n'


@pytest.fixture
def path(tmp_path):
    (tmp_path / "data.csv").write_text("date,cases\n2024-01-06,1\n2024-01-07,4\n2024-01-08,9\n2024-01-09,2\n")
    return tmp_path / "targets.toml"


def test_metrics_and_free_settings_keep_their_lines(path):
    path.write_text(
        "[targets]\nR0 = 2\nshare_school = { value = 0.25, tolerance = 0.01 }\n"
        '[free]\n"a.b" = [0.1, 10]\nc.d = true\nschool_contacts = [1, inf]\n'
    )
    targets = read_targets(path)

    assert targets.metrics == (
        MetricTarget("r0", 2, None, f"{path}, line 2, R0"),
        MetricTarget("share_school", 0.25, 0.01, f"{path}, line 3, share_school"),
    )
    assert targets.free == (
        FreeSetting("a.b", 0.1, 10, f"{path}, line 5, a.b"),
        FreeSetting("c.d", None, None, f"{path}, line 6, c.d"),
        FreeSetting("school_contacts", 1, None, f"{path}, line 7, school_contacts"),
    )


def test_series_have_defaults_and_are_found_beside_the_file(path):
    path.write_text(
        f'{SERIES}{SERIES}likelihood = "normal"\nper = 100\nreporting = 3\nbackground = "fit"\n'
        'first_date = 2024-01-07\ntolerance = 0.2\nquantity = "prevalence"\n'
    )
    targets = read_targets(str(path))
    usual, rate = targets.series

    assert (usual.name, usual.quantity, usual.likelihood) == ("cases", "incidence", "poisson")
    assert (usual.reporting, usual.background, usual.noise, usual.per, usual.tolerance) == (
        1,
        0,
        0,
        None,
        0.15,
    )
    assert (rate.reporting, rate.background, rate.noise, rate.per, rate.tolerance) == (
        3,
        None,
        None,
        100,
        0.2,
    )
    assert (rate.values.tolist(), rate.origin) == ([4, 9, 2], f"{path}, line 3, series.1")
    assert set(targets.checksums) == {str(path), str(path.with_name("data.csv"))}


def test_a_flat_mapping_is_the_table_of_metrics():
    assert read_targets({"attack_rate": np.float32(0.5)}).metrics == (
        MetricTarget("attack_rate", 0.5, None, "targets, attack_rate"),
    )


def test_a_mapping_may_hold_a_data_frame():
    frame = pd.DataFrame({"day": [0, 1, 2], "n": [1.0, 5.0, 2.0]})
    [series] = read_targets(
        {"series": {"file": frame, "likelihood": "negative_binomial", "dispersion": 4}}
    ).series
    assert (series.values.tolist(), series.noise) == ([1, 5, 2], 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no target"),
        ("[targets", "line 1: is not valid TOML"),
        ("format_version = 2\n[novelty]", "line 1, format_version: version 2 is newer"),
        ("[target]\na = 1", "line 1, target: .* did you mean targets"),
        ("attack_rate = 0.5", r"line 1, attack_rate: .* under \[targets\]"),
        ("targets = 3", "must be a table"),
        ("[targets]\na = -1", "line 2, a: must be a number of 0 or more"),
        ("[targets]\na = nan", "line 2, a: must be a number"),
        ("[targets]\na = true", "not true"),
        (f"[targets]\na = {10**400}", "must be a number"),
        ("[targets]\nr0 = 1\nR0 = 2", "line 3, R0: is given twice"),
        ("[targets]\na = { tolerance = 1 }", "has no value"),
        ("[targets]\na = { value = 1, tolerence = 1 }", "did you mean tolerance"),
        ("[series]\ncolumn = 'n'", "line 1, series: names no data"),
        ("series = [1]", "series.0: must be a table"),
        ("[series]\nfile = 'lost.csv'", "line 2, series.file: there is no 'lost.csv'"),
        ("[series]\nfile = 3", "must be the path"),
        (SERIES + "colum = 'n'", "line 3, series.0.colum: .* did you mean column"),
        (SERIES + "sd = 1", "line 3, series.0.sd: does not apply to the poisson"),
        (SERIES + "per = 100", "per: does not apply"),
        (SERIES + "likelihood = 'poison'", "did you mean poisson"),
        (SERIES + "reporting = 30", "at most 1"),
        (SERIES + "reporting = 0", 'above 0, or "fit"'),
        (SERIES + "period_days = 2", "must be 1 or 7"),
        (SERIES + "first_date = '01/02/2024'", "YYYY-MM-DD"),
        (SERIES + "first_date = 2024-02-01\nlast_date = 2024-01-01", "line 4, .* after first_date"),
        ("[free]\na = [2, 1]", "line 2, a: the low bound"),
        ("[free]\na = false", "two numbers as bounds"),
        ("[free]\na = [1, 'b']", "two numbers as bounds"),
    ],
)
def test_faults_are_named(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=rf"targets\.toml.*{message}"):
        read_targets(path)


def test_free_settings_from_the_command_line_and_from_python():
    def bounds(items):
        return [(setting.key, setting.low, setting.high) for setting in parse_free(items)]

    expected = [("a", None, None), ("b.c", -1, 2.5), ("d", None, 3), ("e", 0, None)]
    assert bounds(["a", "b.c = -1 : 2.5", "d=:3", "e=0:"]) == expected
    assert bounds({"a": None, "b.c": (-1, 2.5), "d": (None, 3), "e": (0, None)}) == expected
    assert parse_free("key=1:2") == (FreeSetting("key", 1, 2, "--free key"),)


@pytest.mark.parametrize(
    "items", ["a=1", "a=1:2:3", "a=x:2", "a=2:2", "a=nan:1", "=1:2", ["a", "a"], [3], {"a": 1}]
)
def test_bad_free_settings_are_refused(items):
    with pytest.raises(InputError, match=r"^--free"):
        parse_free(items)


def test_reading_targets_does_not_import_jax():
    check = "import sys, jaxsim.formats.targets_file; sys.exit('jax' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
