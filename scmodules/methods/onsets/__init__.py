"""Finding and timing onsets. `detector` decides that there is one; `p_timing` gathers the ways to time it."""
