"""A run's channels out to MATLAB or NumPy, and beamformers made there back in."""

from comparison.exchange.exporting import export_run
from comparison.exchange.scoring import ScoreWarning, score_run

__all__ = ["ScoreWarning", "export_run", "score_run"]
