"""``make bench``."""

from .methods import main

if __name__ == "__main__":
    main()
