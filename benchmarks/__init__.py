"""Accuracy and cost, measured on real records. See docs/accuracy.md."""
