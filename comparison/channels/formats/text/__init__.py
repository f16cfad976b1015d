"""A matrix in a text file: `lines`, `cells`, `rows`, `labels`, `columns`, and so the `matrix`."""
