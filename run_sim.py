"""Starts the command line. With no arguments, runs the default market."""

import sys

from gridparley.cli import main

if __name__ == "__main__":
    main(sys.argv[1:] or ["run"])
