"""All analyses of one recording, and the verdict: what report, batch and the commands share."""

from myoarray._analysis.analysis import Analysis, AnalysisOptions, analyse, recorded_warnings

__all__ = ["Analysis", "AnalysisOptions", "analyse", "recorded_warnings"]
