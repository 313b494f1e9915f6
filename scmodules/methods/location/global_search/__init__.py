"""The search of the whole Earth for the source of a group of picks."""
