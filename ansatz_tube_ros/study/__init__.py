"""The paper's experiments, the gain sweep and the benchmarks."""
