"""Hull-White rates with lognormal FX: calibration, time steps and paths."""
