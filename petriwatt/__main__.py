"""`python -m petriwatt` is the `petriwatt` command."""

from experiments.cli import main

if __name__ == "__main__":
    main()
