"""One processor a module: records, picks and origins in, products out. No IO and no clock."""
