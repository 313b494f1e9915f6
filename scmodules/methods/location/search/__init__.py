"""The odds that a group of picks has a source, anywhere in the Earth, against their lining up by chance.

`observations` chooses the picks around one P, the anchor. `likelihood` weighs a trial source, `cells` gives its prior,
and `octree` sums the two over all places. `rivals` does the same for causes that are no new earthquake. `posterior` and
`fit` then say where the source is.
"""
