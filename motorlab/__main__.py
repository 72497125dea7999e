import sys

from motorlab.cli import main

if __name__ == "__main__":
    sys.exit(main())
