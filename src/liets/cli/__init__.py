"""The `liets` command: one thin module for each subcommand.

Modules here import nothing heavy until they run, which keeps `liets --help` quick.
"""
