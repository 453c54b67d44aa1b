"""Compiled kernels' plumbing: caching, threads, vectors and memory limits."""
