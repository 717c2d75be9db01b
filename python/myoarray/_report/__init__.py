"""Everything that can be said about one recording, and the page that says it."""

from myoarray._report.analysis import Analysis, AnalysisOptions, analyse, recorded_warnings
from myoarray._report.origin import Origin, file_sha256
from myoarray._report.page import write_report

__all__ = [
    "Analysis",
    "AnalysisOptions",
    "Origin",
    "analyse",
    "file_sha256",
    "recorded_warnings",
    "write_report",
]
