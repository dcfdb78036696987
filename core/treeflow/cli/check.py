"""Check anyone's solution of an instance."""

import argparse

from treeflow.checker import check
from treeflow.cli import exit_codes
from treeflow.cli.options import add_reading_flags, read_instance
from treeflow.files import read_solution
from treeflow.report.plan import Plan
from treeflow.report.summary import headline_block


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help=".json, .csv, .tsv or .xlsx")
    parser.add_argument("solution", metavar="SOLUTION", help="a solution in JSON")
    add_reading_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    instance = read_instance(arguments.instance, arguments)
    solution = read_solution(instance, arguments.solution)
    verdict = check(instance, solution)
    if verdict:
        print(headline_block(Plan(instance, solution), verdict))
        return exit_codes.SUCCESS
    print(f"The solution does not prove the status {solution.status}:")
    for reason in verdict.reasons:
        print(f"  {reason}")
    return exit_codes.CHECK_FAILED
