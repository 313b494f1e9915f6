"""Amplitudes, periods, first motions and magnitudes."""
