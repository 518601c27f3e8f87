import csv
import io

import pytest

from omegawatch import discover
from omegawatch.cli.printing import show_result
from omegawatch.climate.anomaly_options import analysed_units
from omegawatch.discovery.result import Doubt, Drift, UndirectedLink
from omegawatch.report import numbers, wording
from omegawatch.report.parents import parents_table
from omegawatch.report.timing import Timing
from tests.report.results import result, series
from tests.support.products import noise

SHORT = Doubt(kind="short_record", message="The record is short.")
BOUND = Doubt(kind="lag_bound", message="Raise tau_max.", lag=5)
WINTER = [0.4, 0.4, *[0] * 9, 0.5]


def undirected(name):
    return [UndirectedLink(variable=name, strength=0.5, p_value=0.001)]


@pytest.fixture
def everything():
    links = {("A", 0): WINTER, ("B", 1): 0.3}
    return result(
        {
            "B": series(links, 12, carriers=[("A", 0)], undirected=undirected("=C")),
            "=C": series(
                {("B", 2): [0.2, 0.4]},
                2,
                scale_only=True,
                undirected=undirected("B"),
                drift=[Drift(kind="step", size=-1.5, row=100)],
                doubts=[BOUND],
            ),
        },
        series=["A", "B", "=C"],
    )


@pytest.mark.parametrize(
    ("variables", "headline"),
    [
        ({"A": series()}, "No repeating cycle was found in what drives A."),
        (
            {"A": series(tested=8)},
            "No repeating cycle was found in what drives A, but a period of 9 months or more "
            "could not be tested.",
        ),
        (
            {"A": series(tested=3), "B": series(tested=1)},
            "The record is too short to tell whether what drives any of the 2 series repeats: "
            "only periods up to 3 months could be tested.",
        ),
        (
            {"A": series(doubts=[SHORT])},
            "The record is too short to tell whether what drives A repeats.",
        ),
        (
            {"A": series({}, 3, scale_only=True), "B": series(), "C": series(doubts=[SHORT])},
            "What drives A repeats every 3 months, but in scale alone; no cycle was found for B; "
            "the record is too short to tell for C.",
        ),
        (
            {"A": series(doubts=[BOUND])},
            "No repeating cycle was found in what drives A. The answer for A is doubtful: causes "
            "may lie beyond lag 3.",
        ),
    ],
)
def test_the_headline_says_when_the_answer_is_doubtful(variables, headline):
    assert wording.headline(result(variables)) == headline


@pytest.mark.parametrize(
    ("rule", "doubt"), [("evidence", "too short to tell"), ("turning_point", "could not be tested")]
)
def test_three_years_of_noise_never_get_a_bare_no(rule, doubt):
    assert doubt in wording.headline(discover(noise(36), rule=rule))


def test_the_terminal_shows_every_kind_of_finding(everything, capsys):
    show_result(everything, "demo", {"A": "m/s", "B": "K", "=C": "Pa"})
    said = " ".join(capsys.readouterr().out.split())
    for part in [
        "2 targets among 3 series",
        "Dec–Feb A, lag 0: +0.40 to +0.50 ◆",
        "Lag 0 is a cause within the same month.",
        "=C, undirected: +0.50",
        "A, lag 0 ◆ +0.22 [+0.17, +0.27] K per m/s 0 to +1.0, peak Dec",
        "=C: the period is one of scale alone.",
        "a step of −1.5 Pa in 1999-05",
    ]:
        assert part in said
    assert "=C: Raise tau_max." in wording.doubts(everything)


def test_a_published_rule_is_not_given_the_evidence_rules_findings(everything, capsys):
    show_result(everything.model_copy(update={"rule": "sparsest"}), "demo")
    said = capsys.readouterr().out
    assert not any(word in said for word in ("◆", "Effect", "scale", "drift", "oubt"))


def test_the_table_of_parents_gains_columns_after_its_old_ones(everything):
    rows = list(csv.DictReader(io.StringIO(parents_table(everything))))
    old = "series,omega,phase,months,samples,parent,lag,strength,low,high,p_value"
    assert ",".join(rows[0]).startswith(old)
    new = ("months", "coefficient", "coefficient_high", "carries_period", "directed")
    assert [rows[0][key] for key in new] == ["Jan", "0.8", "1.0", "True", "True"]
    loose = [(k["series"], k["parent"], k["phase"]) for k in rows if k["directed"] == "False"]
    assert loose == [("B", "'=C", ""), ("'=C", "B", "")]


@pytest.mark.parametrize(
    ("step", "omega", "phases", "label"),
    [
        ("hour", 24, [22, 23, 0, 1], "22:00–01:00"),
        ("hour", 12, [3], "03:00, 15:00"),
        ("hour", 168, [h for h in range(120) if 7 <= h % 24 <= 9], "Mon–Fri 07:00–09:00"),
        ("hour", 168, range(120, 168), "Sat–Sun"),
        ("hour", 168, range(0, 168, 5), "34 of 168 hours"),
        ("hour", 24, [h for h in range(24) if h not in (8, 19)], "not 08:00, 19:00"),
        ("day", 7, [5, 6, 0], "Sat–Mon"),
        ("day", 365, [*range(334, 365), *range(59)], "1 Dec–28 Feb"),
        ("day", 5, [0, 1, 3], "phases 0–1, 3"),
        ("quarter", 4, [0, 3], "Q4–Q1"),
    ],
)
def test_phases_are_named_as_people_do(step, omega, phases, label):
    assert Timing(result({"A": series()}, step=step)).phases(set(phases), omega) == label


def test_a_year_of_days_takes_a_line_a_parent(capsys):
    links = {("A", 1): [0.3 + day / 1000 for day in range(365)], ("A", 2): [0.2] * 90 + [0] * 275}
    show_result(result({"A": series(links, 365, longer=(365,))}, step="day"), "demo")
    said = capsys.readouterr().out
    assert "repeats every year (365 days)" in said
    assert "1 Jan–31 Mar" in said
    assert len(said.splitlines()) < 20


@pytest.mark.parametrize(
    ("value", "interval", "text"),
    [
        (0.91234, (0.902, 0.923), "+0.912 [+0.902, +0.923]"),
        (-1234.5, (-1500.2, -968.8), "−1234 [−1500, −969]"),
        (3e-9, (2e-9, 4e-9), "+3.00e−09 [+2.00e−09, +4.00e−09]"),
        (0.05, (-0.0001, 0.1), "+0.05 [0.00, +0.10]"),
        (0.0, (0.0, 0.0), "0 [0, 0]"),
    ],
)
def test_effects_of_any_size_keep_their_digits(value, interval, text):
    assert numbers.estimate(value, interval) == text


def test_units_follow_what_was_done_to_the_series():
    units = {"rain": "mm", "T": "K"}
    assert analysed_units(units, {"transform": {"rain": "log"}}) == {"rain": "log(mm)", "T": "K"}
    assert set(analysed_units(units, {"standardize": True}).values()) == {"s.d."}


def test_what_the_user_told_the_search_is_listed():
    told = {"forbid": [["A", "B", 2]], "require": [["B", "A"]], "exogenous": ["SUN"]}
    assert wording.prior_knowledge(result({"A": series()}, settings=told)) == [
        "B drives A",
        "A does not drive B at lag 2",
        "no other series drives SUN",
    ]
