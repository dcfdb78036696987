"""From a table's costs, incomes and profits to the one number that is minimised or maximised."""

import math
import re

from treeflow.errors import quoted
from treeflow.numbers.stored import Number
from treeflow.sheets.layouts.pair_table import PairTable
from treeflow.sheets.tables.faults import rows_named, spelled
from treeflow.sheets.tables.header import field_named
from treeflow.sheets.tables.number_text import added, rough
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import MONEY, is_bare_price, may_be_paid, plain, rank

_CARRIAGE = re.compile("ship|freight|transport|тариф")  # which a buyer pays on top of a price
_SELLERS = re.compile("supplier|vendor|поставщик")


def earns(pairs: PairTable) -> bool:
    return any(x is not None for field in ("profit", "income") for x in pairs.values[field])


def settle_bare_price(table: Table, pairs: PairTable) -> None:
    """Only beside a cost is a price surely earned."""
    keys = [key for key, field in table.fields.items() if field == "income" and ":" not in key]
    if not keys or _is_chosen(table, "income") or table.has("profit"):
        return
    heading = table.header.titles[table.position[keys[0]]].parts[-1]
    has_cost = any(cost is not None for cost in pairs.values["cost"])
    if is_bare_price(heading) and table.options.across == "cost" and not has_cost:
        pairs.values["cost"], pairs.values["income"] = pairs.values["income"], pairs.values["cost"]
        table.faults.account.how.append(f"by --across, {quoted(heading)} is a cost")
        return
    is_bought = any(_SELLERS.search(plain(str(title))) for title in table.header.titles)
    is_bought_and_sent = is_bought or _CARRIAGE.search(plain(table.heading("cost")))
    if is_bare_price(heading) and (not has_cost or is_bought_and_sent):
        paid, earned = (spelled("--column", f"{field}={heading}") for field in ("cost", "income"))
        is_paid = is_bought or may_be_paid(heading, table.options.limits or ())
        flags = [("--column", f"cost={heading}")] * (is_paid and not has_cost)
        cause = f"a price may be paid or earned; say which with {paid} or {earned}"
        table.fault_of_column(keys[0], cause, *flags)


def net_money(table: Table, pairs: PairTable) -> list[Number | None]:
    """For each entry, its cost; or, where anything is earned, its income less its cost.

    A column that is called a profit is net already, unless a flag names the cost to take from it.
    """
    costs, profits, incomes = map(pairs.values.__getitem__, MONEY)
    if not earns(pairs):
        return costs
    if any(costs) and all(cost <= 0 for cost in costs if cost):
        table.warn("each cost is negative, and so adds to the profit; type costs without a sign")
    halves = [
        (cost is None) + (income is None) for cost, income in zip(costs, incomes, strict=True)
    ]
    if 0 in halves and not table.has("profit"):
        leaves = (entry for (node, _), entry in pairs.at.items() if pairs.is_leaf[node])
        if rows := [pairs.rows[x] for x in leaves if halves[x] == 1 and x < len(pairs.rows)]:
            place = rows_named(table.row_numbers[row] for row in rows)
            table.warn(f"{place}: the income or the cost is missing, and counts as 0")
    is_net = rank(table.heading("profit"), "profit") is not None and not _is_chosen(table, "cost")
    money, passed_over = [], set()
    for cost, profit, income in zip(costs, profits, incomes, strict=True):
        margin = added(income, cost, -1)
        money.append(margin if profit is None else profit if is_net else added(profit, cost, -1))
        if profit is None or (income is not None and math.isclose(rough(margin), rough(profit))):
            continue
        passed_over |= {"income"} if income else set()
        passed_over |= {"cost"} if cost and is_net else set()
    for field in sorted(passed_over):
        net, other = (table.heading(column) for column in ("profit", field))
        way = f", or to subtract it {spelled('--column', f'cost={other}')}" * (field == "cost")
        table.warn(
            f"{quoted(net)} is read as net already, so {quoted(other)} is unread; "
            f"if that is meant, pass {spelled('--skip', other)}{way}"
        )
    return money


def _is_chosen(table: Table, field: str) -> bool:
    words = table.options.columns or {}
    return any(field_named(word.rpartition(":")[2], MONEY) == field for word in words)
