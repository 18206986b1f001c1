"""Rewrites the table at the end of the docs page that is named on the command line."""

import sys
from pathlib import Path

from gridparley.validation import validate
from gridparley.validation.show import markdown

if __name__ == "__main__":
    page = Path(sys.argv[1])
    prose, marker, _ = page.read_text(encoding="utf-8").partition("-->\n")
    page.write_text(f"{prose}{marker}\n{markdown(validate())}", encoding="utf-8")
