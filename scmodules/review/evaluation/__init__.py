"""A picker's scores against a reviewed catalogue."""
