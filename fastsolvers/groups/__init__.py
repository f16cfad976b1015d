"""Several groups: the direct method in `method`, and the bound in `bound`, which needs no numba."""
