"""Catalogues as the input of other programs: NonLinLoc, hypoDD and SEISAN."""
