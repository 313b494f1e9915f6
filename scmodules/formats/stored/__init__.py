"""Our own files that users keep. Each has a format version."""
