"""Speed, memory and solution quality. docs/benchmarks.md has the results and their method."""
