"""Recompute every number in the paper's section 5 and conclusion."""

import argparse
import json
from collections import Counter

from treeflow.cli import exit_codes
from treeflow.report.summary import aligned
from treeflow_spec.claims.paper_numbers import (
    MISMATCH,
    PaperNumber,
    example_rows,
    plant_size_rows,
    timing_row,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")


def run(arguments: argparse.Namespace) -> int:
    rows = [*example_rows(), *plant_size_rows(), timing_row()]
    verdicts = Counter(row.verdict for row in rows)
    if arguments.json:
        print(
            json.dumps(
                {"format": "treeflow-reproduce/1", "rows": [row._asdict() for row in rows]},
                indent=1,
            )
        )
    else:
        print(aligned([PaperNumber._fields, *rows], indent="", numeric=[2, 3]))
        print(
            f"\n{len(rows)} numbers: "
            + ", ".join(f"{n} {verdict}" for verdict, n in verdicts.items())
        )
    return exit_codes.CHECK_FAILED if verdicts[MISMATCH] else exit_codes.SUCCESS
