"""Locating earthquakes.

`search` weighs sources at any distance against chance, and fits them. `locators` has the published ways with one, two
or three stations.
"""
