"""Many runs: sweeps, the paper's tables, studies and benchmarks."""
