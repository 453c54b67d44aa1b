"""Multigrid and an error bound for graph Laplacians whose conductances differ by many decades."""
