"""Readers of inventories, bindings and SeisComP's configuration files."""
