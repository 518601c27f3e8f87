import numpy as np
import pytest

import omegawatch
from tests.support.products import cyclic_table, write


@pytest.fixture
def table(tmp_path):
    return write(cyclic_table(), tmp_path / "series.csv")


def test_a_forecast_is_given_as_anomalies_and_in_the_series_own_units(cli, table, tmp_path):
    found = cli("forecast", table, "--leads", 4, "--figure", "fan.svg", "--json").json
    anomalies = omegawatch.anomalies(cyclic_table())
    expected = omegawatch.fit(anomalies).forecast(anomalies, leads=4).sel(series="B")
    own = found["variables"]["B"]
    assert found["times"] == ["1970-01", "1970-02", "1970-03", "1970-04"]
    np.testing.assert_allclose(own["anomaly_low"], expected["low"], rtol=1e-6)
    np.testing.assert_allclose(np.subtract(own["value"], own["anomaly"]), own["normal"], rtol=1e-6)
    assert 19 < min(own["normal"]) < max(own["normal"]) < 21
    assert "The outlook from 1969-12" in (tmp_path / "fan.svg").read_text()

    logged = cli("forecast", table, "--transform", "B=log", "--standardize", "--json").json
    assert logged["variables"]["B"]["value"][0] == pytest.approx(own["value"][0], abs=0.7)
    assert "1970-12" in cli("forecast", table).out


def test_effects_and_hindcasts_open_with_their_answer(cli, table, tmp_path):
    shown = cli("effects", table, "--cause", "A", "--figure", "effects.svg").out
    assert shown.startswith("The clearest effect: one unit of A in")
    assert (tmp_path / "effects.svg").exists()
    found = cli("effects", table, "--cause", "B", "--target", "A", "--json").json
    assert np.shape(found["variables"].pop("A")["effect"]) == (12, 12)
    assert not found["variables"]
    shown = cli("hindcast", table, "--from", "1966-01", "--leads", 2, "--window", 120).out
    assert shown.startswith("From 1966-01 to 1969-11")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("effects", "--cause", "C"), "no series is named 'C'"),
        (("forecast", "--figure", "fan.png"), ".svg"),
        (("forecast", "--leads", 0), "leads"),
        (("forecast", "--member", "all"), "one record"),
    ],
)
def test_bad_options_name_their_cause(cli, table, arguments, message):
    assert message in cli(arguments[0], table, *arguments[1:], status=2).err


def test_a_known_break_on_the_command_line_raises_nothing(cli, tmp_path):
    frame = cyclic_table(160)[["A"]]
    frame.loc["1961-06":, "A"] += 12
    options = (write(frame, tmp_path / "broken.csv"), "--from", "1961-01", "--json")
    assert cli("changes", *options).json["shifts"]
    assert not cli("changes", *options, "--break", "A=1961-06").json["shifts"]
