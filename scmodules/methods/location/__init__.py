"""Locating earthquakes.

`locators` has the published ways with one, two or three stations, beside our joint fit. `global_search` serves regional
and distant sources.
"""
