"""Convert an instance to another format, by extension."""

import argparse

from treeflow.cli import exit_codes
from treeflow.cli.options import add_format_flag, add_reading_flags, check_outputs, read_source
from treeflow.files import INSTANCE_OUTPUTS, write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="IN", help=".json, .csv, .tsv or .xlsx")
    parser.add_argument("target", metavar="OUT", help="the same, or .mps (the LP) or .min (DIMACS)")
    add_format_flag(parser, "1 has a bound of 0 for each closed one")
    parser.add_argument(
        "--portable",
        action="store_true",
        help="in MPS, write a maximum as the negated minimum, which every reader takes",
    )
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.target], [arguments.source], INSTANCE_OUTPUTS)
    instance = read_source([arguments.source], arguments).warned(arguments.strict)
    write(instance, arguments.target, format=arguments.format, portable=arguments.portable)
    return exit_codes.SUCCESS
