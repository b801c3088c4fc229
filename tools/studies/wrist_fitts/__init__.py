"""A student study (Mathildefg/ST7) that has each person's calibration EMG, and their times in a cursor task."""

from tools.studies.wrist_fitts.study import rows

__all__ = ["rows"]
