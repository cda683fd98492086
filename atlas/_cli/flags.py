"""The arguments of every command that takes a recipe."""

from argparse import ArgumentParser


def add_recipe(parser: ArgumentParser, name: str = "recipe") -> None:
    parser.add_argument(name, metavar="RECIPE", help="a recipe's path, or a shipped one's name")
    parser.add_argument(
        "--data", metavar="DIR", help="the folder that catalogs read from (default: $ATLAS_DATA)"
    )
    parser.add_argument(
        "--source", metavar="NAME", action="append", help="use only this source; may be repeated"
    )
