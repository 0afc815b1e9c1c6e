"""The parts of scripts/benchmark.

Those in its own process use only the standard library and stream their files, because the peak memory
that the system reports for a child process is never less than that of the parent which started it.
"""
