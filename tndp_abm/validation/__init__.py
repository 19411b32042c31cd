"""The evidence: the paper's tables, studies and benchmarks."""
