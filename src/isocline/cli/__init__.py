"""The command line: parse a request, call one function, show the result."""

from isocline.cli.app import main

__all__ = ["main"]
