"""All four modules on an archive, in pieces that can be done in any order, anywhere, and kept."""
