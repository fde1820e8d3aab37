"""`python -m allee`."""

import sys

from allee.cli.main import program

sys.exit(program())
