"""``python -m rcr_astro`` is the command ``rcr-astro``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
