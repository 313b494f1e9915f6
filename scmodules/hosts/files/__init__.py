"""The host on files: one module's `--ep` mode, the external locator, and `scmodules run` in `batch`."""
