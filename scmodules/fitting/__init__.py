"""Fitting the models to labelled records. Needs the `fit` extra; the modules never import it."""
