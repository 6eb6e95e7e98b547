"""`python -m sepcast_training`, with the four outlooks as the default products."""

from sepcast_training.__main__ import OUTLOOKS, main

if __name__ == "__main__":
    main(products=list(OUTLOOKS))
