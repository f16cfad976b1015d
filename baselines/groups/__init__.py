"""The CVXPY baselines for several groups: the SCA subproblem, the relaxation and power control."""
