"""scazloc: origins from the picks of one, two, three or more stations."""
