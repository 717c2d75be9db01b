"""The page that says all that is known of one recording."""

from myoarray._report.origin import Origin, file_sha256
from myoarray._report.page import write_report

__all__ = ["Origin", "file_sha256", "write_report"]
