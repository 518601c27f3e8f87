"""A product's own small files can be begun anew. Its results are in MLflow, and are not touched."""

import uuid
from pathlib import Path

from omegawatch.errors import DamagedError
from omegawatch.monitoring.findings import FINDINGS_FILE, read_findings
from omegawatch.monitoring.outbox import OUTBOX_FILE, Outbox
from omegawatch.monitoring.state import STATE_FILE, read_state

_FILES = {
    STATE_FILE: (read_state, "How earlier runs ended is forgotten."),
    OUTBOX_FILE: (
        Outbox,
        "Alerts that were still queued are lost, and standing ones are sent again.",
    ),
    FINDINGS_FILE: (read_findings, "It is written again from MLflow."),
}


def set_damaged_aside(folder: Path) -> list[str]:
    """Gives a warning for each. The caller holds the product's lock."""
    warnings = []
    for name, (read, loss) in _FILES.items():
        try:
            read(folder)
        except DamagedError:
            kept = (folder / name).rename(folder / f"{name}.damaged-{uuid.uuid4().hex[:6]}")
            warnings.append(f"{name} was damaged, and has been set aside as {kept}. {loss}")
    return warnings
