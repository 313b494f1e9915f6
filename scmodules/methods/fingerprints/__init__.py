"""Fingerprints (Rybin and others 2019). `nafass` is the published fit; `fingerprint` is what we keep and compare."""
