"""The evidence rule: a period for each series, with a p-value that allows for the search."""

from omegawatch.discovery.evidence.cells import CellVerdicts, weigh_cells
from omegawatch.discovery.evidence.rule import EvidenceRule
from omegawatch.discovery.evidence.verdict import Verdict

__all__ = ["CellVerdicts", "EvidenceRule", "Verdict", "weigh_cells"]
