"""Arrays in, numbers out. Nothing here knows a stream, a setting or a file."""
