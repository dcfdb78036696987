"""Reading tables as an instance."""

from collections.abc import Sequence
from typing import Any

from treeflow.base.collector import without_collector
from treeflow.sheets.layouts.instances import read_tree
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.ledger import Ledger
from treeflow.sheets.tables.reading import Reading


def read_tables(sources: Sequence[Any], options: ReadOptions, account: Account) -> Reading:
    with without_collector():
        return read_tree(sources, Ledger(options, account, len(sources) > 1))
