import sys

from spoc_core.cli import main

sys.exit(main())
