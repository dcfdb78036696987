"""Reading tables as an instance: as a tree, or else as a transport problem."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from treeflow.base.collector import without_collector
from treeflow.errors import InvalidInput
from treeflow.sheets.layouts.instances import read_tree
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.ledger import Ledger
from treeflow.sheets.tables.reading import Reading, is_idle
from treeflow.sheets.transport.problem import NotTransport, read_transport


def read_tables(sources: Sequence[Any], options: ReadOptions, account: Account) -> Reading:
    """If both are refused, `account` has the flags that might make a tree of them."""

    def transport() -> Reading:
        if options.unlisted == "open":
            raise NotTransport
        return read_transport(sources, Ledger(options, Account(), len(sources) > 1), if_plain=True)

    with without_collector():
        try:
            tree = read_tree(sources, Ledger(options, account, len(sources) > 1))
        except InvalidInput as refusal:
            if account.has_tree:
                raise
            try:
                return transport()
            except NotTransport:
                raise refusal from None
            except InvalidInput as error:
                if options.levels:
                    raise refusal from None
                account.flags.clear()
                raise InvalidInput(f"as tables for `treeflow plan transport`: {error}") from None
        if options.levels and is_idle(tree.instance):  # a row of demands may have been missed
            with suppress(InvalidInput):
                return transport()
        return tree
