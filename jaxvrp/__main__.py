"""The entry point of `python -m jaxvrp`, which runs the command line."""

from jaxvrp.cli import main

if __name__ == "__main__":
    main()
