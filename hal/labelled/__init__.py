"""Labelled recordings as repetitions, and which of those calibrate and which test."""
