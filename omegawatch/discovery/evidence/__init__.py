"""The evidence rule: a period for each series, with a p-value that allows for the search.

`rule` weighs the series of one record, and `cells` those of a map. Both run the same steps on
batches of targets: `preparation`, then `linear` (with `null_model`, `screening`, `departures` and
`parents`) or `discrete`, then `choice`. These only select; `mechanism` then fits what they
chose, and every coefficient and cycle comes from that.
"""

from omegawatch.discovery.evidence.cells import CellVerdicts, weigh_cells
from omegawatch.discovery.evidence.rule import EvidenceRule
from omegawatch.discovery.evidence.verdict import Weighing

__all__ = ["CellVerdicts", "EvidenceRule", "Weighing", "weigh_cells"]
