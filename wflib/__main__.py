"""`python -m wflib` is the `wflib` command."""

from wflib.cli.app import main

if __name__ == "__main__":
    main()
