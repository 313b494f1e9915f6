"""Catalogues as bulletins, and as the input of other programs."""
