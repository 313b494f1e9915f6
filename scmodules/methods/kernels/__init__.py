"""The few loops that are written for speed. Read each one's NumPy reference, which stands before it."""
