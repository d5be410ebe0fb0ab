"""From flights to a released field: residuals, training, calibration and the gate."""
