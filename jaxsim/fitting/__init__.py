"""Calibration by gradient, corrected and checked against the simulator. It knows no particular model."""
