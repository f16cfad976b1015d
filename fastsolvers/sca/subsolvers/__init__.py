"""First-order solvers of the SCA subproblem."""
