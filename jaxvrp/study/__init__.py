"""Many runs at once: comparing algorithms, solving sets of instances, and profiling speed."""
