"""`python -m flowshop`, for when the command is not on the path."""

from flowshop.cli.main import main

if __name__ == "__main__":
    main()
