"""Running jobs: in a solver process, here or on a cluster, and judging their answers."""
