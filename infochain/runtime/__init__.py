"""What long computations need around them: notices, progress, threads and compiled kernels."""
