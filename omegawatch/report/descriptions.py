"""A month's verdicts as MLflow and the terminal list them."""

from omegawatch.report.change_wording import describe, onset_text
from omegawatch.report.tables import Table
from omegawatch.report.verdict_wording import verdict_label, verdict_text
from omegawatch.report.wording import as_markdown
from omegawatch.tracking.history import History
from omegawatch.tracking.metrics import links_text
from omegawatch.tracking.result_store import Description


def description_of(history: History, month: str) -> Description:
    verdicts = history.verdicts(month)
    lines = [f"{name}: {verdict_text(one, name)}" for name, one in verdicts.items()]
    raised = [
        f"Raised in this month: {describe(one)}; onset {onset_text(one)}."
        for one in history.log.events
        if one.month == month
    ]
    text = "\n".join(f"- {as_markdown(line)}" for line in [*raised, *lines])
    return Description(text, {name: verdict_label(one) for name, one in verdicts.items()})


def verdict_table(history: History) -> Table:
    rows = [
        [name, verdict_text(one, name), links_text(history.present_links(name))]
        for name, one in history.verdicts(max(history.current)).items()
    ]
    return Table(["Series", "Its cycle", "Parents and lags"], rows)
