"""What drives a processor: files, or a running SeisComP."""
