"""Measurements of calibration, sensitivity and speed; see CONTRIBUTING.md."""
