"""Fitting the cell's radio to the energy that an operator measured.

`line.py` fits the measured power against the load, `matching.py` finds the scenario in which `full-mimo`
follows that line, and `scenario_text.py` prints it.
"""

from switchenv.calibration.calibrating import calibrate

__all__ = ["calibrate"]
