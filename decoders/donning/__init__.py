"""EMG that has changed since the calibration: noticing it, and updating the decoder."""
