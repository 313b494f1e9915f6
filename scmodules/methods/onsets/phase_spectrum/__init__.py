"""Arrival times from the slope of the phase spectrum (Aleksandrov and Stasenko 2025).

`published` is the paper's fit, and `robust` is ours.
"""
