"""The evidence rule: a period for each series, with a p-value that allows for the search."""

from omegawatch.discovery.evidence.rule import EvidenceRule, Verdict

__all__ = ["EvidenceRule", "Verdict"]
