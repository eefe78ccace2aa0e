"""The command line, as `python -m marasca`."""

from marasca.cli import app

if __name__ == "__main__":
    app(prog_name="marasca")
