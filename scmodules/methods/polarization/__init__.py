"""Direction and S by polarization (Gordienko, Gordienko and Kirilyuk).

`psi` is the published form. `direction` is ours for P; `coda`, `s_features` and `s_timing` are ours for S.
"""
