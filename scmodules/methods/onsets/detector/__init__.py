"""The onset detector. `analyzers` is the published form; the other files measure what our scorer is told."""
