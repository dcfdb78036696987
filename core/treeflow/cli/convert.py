"""Convert an instance to another format, by extension."""

import argparse

from treeflow.cli import exit_codes
from treeflow.cli.options import add_reading_flags, check_outputs, read_instance
from treeflow.files import INSTANCE_OUTPUTS, write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="IN", help=".json, .csv, .tsv or .xlsx")
    parser.add_argument("target", metavar="OUT", help="the same, or .mps (the LP) or .min (DIMACS)")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.target], [arguments.source], INSTANCE_OUTPUTS)
    write(read_instance(arguments.source, arguments), arguments.target)
    return exit_codes.SUCCESS
