"""`python -m tdpp`."""

from tdpp.cli import main

if __name__ == "__main__":
    main()
