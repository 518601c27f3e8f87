"""The results as Markdown: each cell is a mean over the trials ± its standard error."""

from collections.abc import Sequence

import pandas as pd

from benchmarks.experiments.cases import Case
from benchmarks.experiments.methods import METHODS, RULES

_SCORES = {"f1": "F1", "precision": "precision", "recall": "recall", "omega_exact": "exact ω̂"}


def results_markdown(trials: pd.DataFrame) -> str:
    cpu_minutes = trials.loc[~trials["method"].isin(RULES[1:]), "seconds"].sum() / 60
    usual = trials[trials["case"] == Case().name]
    sections = [
        f"{trials['case'].nunique()} cases of {trials['seed'].nunique()} trials each, "
        f"{cpu_minutes:.0f} CPU minutes in all. Each cell is a mean ± its standard error.",
        "### F1 of the links",
        _by_case(trials, "f1", METHODS),
        "### Share of series with the exact period",
        _by_case(trials, "omega_exact", RULES),
        "### The same, in the paper's sense: a multiple counts",
        _by_case(trials, "omega_multiple", RULES),
        f"### Precision, recall and time ({Case().name})",
        _by_method(usual, ["precision", "recall", "seconds"]),
        "### Where the evidence rule loses",
        "Every score on which the best other method leads by more than two standard errors of "
        "the paired difference.",
        _losses(trials),
    ]
    return "\n\n".join(sections) + "\n"


def _by_case(trials: pd.DataFrame, measure: str, methods: Sequence[str]) -> str:
    rows = [
        [name, *(_cell(case.loc[case["method"] == method, measure]) for method in methods)]
        for name, case in trials.groupby("case", sort=False)
    ]
    return _table(["Case", *methods], rows)


def _by_method(trials: pd.DataFrame, measures: Sequence[str]) -> str:
    rows = [
        [method, *(_cell(own[measure]) for measure in measures)]
        for method, own in trials.groupby("method", sort=False)
    ]
    return _table(["Method", *measures], rows)


def _losses(trials: pd.DataFrame) -> str:
    rows = []
    for name, case in trials.groupby("case", sort=False):
        for measure, label in _SCORES.items():
            scores = case.pivot_table(index="seed", columns="method", values=measure)
            if measure == "omega_exact":
                scores = scores[list(RULES)]  # the baselines estimate no period
            best = scores.drop(columns="evidence").mean().idxmax()
            lead = scores[best] - scores["evidence"]
            if lead.mean() > 2 * lead.sem():
                rows.append([name, label, best, _cell(lead, digits=3)])
    return _table(["Case", "Score", "Best method", "Its lead"], rows) if rows else "None."


def _cell(values: pd.Series, digits: int = 2) -> str:
    return f"{values.mean():.{digits}f} ± {values.sem():.{digits}f}" if len(values) else "not run"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
