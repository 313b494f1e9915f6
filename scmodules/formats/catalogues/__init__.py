"""Readers and writers of picks, amplitudes, origins and events."""
