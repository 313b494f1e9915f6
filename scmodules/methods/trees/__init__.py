"""The fitted boosted trees, and what a model consists of."""
