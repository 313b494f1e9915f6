"""Impulses (Korotchenko). `published` finds them as the paper does, `streaming` is ours; `exposure` measures."""
