"""`python -m ansatz_tube_ros` is `ansatz-tube`."""

import sys

from ansatz_tube_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
