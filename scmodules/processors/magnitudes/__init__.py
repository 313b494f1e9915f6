"""What an origin makes of its amplitudes: which readings are its own, and on files its magnitudes."""
