"""`python -m rainnet_geo` is the `rainnet` command."""

from rainnet_geo.cli.main import main

if __name__ == "__main__":
    main()
