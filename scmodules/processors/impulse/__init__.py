"""scimpulse: impulses, their levels, and fingerprints."""
