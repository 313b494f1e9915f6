"""The report of `scmodules run`: one HTML file, drawn by Bokeh, that needs no network."""
