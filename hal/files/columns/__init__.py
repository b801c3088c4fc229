"""Choosing a file's EMG, targets and classes, and joining them on one clock."""
