"""Design-based estimation from microdata: variance, calibration, replicates, R-indicators."""
