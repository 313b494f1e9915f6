"""scphasepick: P picks and their amplitudes, and on request S and L packets."""
