"""Reports: each one HTML file that needs nothing else, built from what a run or a sweep left on disk."""

from myotwin.report.writing import write_report

__all__ = ["write_report"]
