"""Speed, memory and accuracy, each beside a baseline. Run one with `python -m benchmarks.<name>`."""
