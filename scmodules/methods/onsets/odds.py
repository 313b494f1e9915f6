"""Add a piece of evidence to a score."""


def with_odds(score: float, factor: float) -> float:
    """The probability, with its odds multiplied by that factor.

    >>> with_odds(0.5, 3.0)
    0.75
    """
    return factor * score / (factor * score + 1 - score)
