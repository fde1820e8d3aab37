"""`python -m allee`."""

import sys

from allee.cli.main import main

sys.exit(main())
