"""`python -m jaxvrp`."""

from jaxvrp.cli import main

if __name__ == "__main__":
    main()
