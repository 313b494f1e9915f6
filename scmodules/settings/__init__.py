"""Each parameter, declared once."""
