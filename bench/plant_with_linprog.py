"""Model (1.2) as a user might script it: `python bench/plant_with_linprog.py FOLDER`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog


def sums_by(column: pd.Series, names: pd.Series) -> sparse.csr_array:
    rows = pd.Index(names).get_indexer(column)
    entries = np.ones(len(column)), (rows, np.arange(len(column)))
    return sparse.csr_array(entries, shape=(len(names), len(column)))


def best_profit(folder: Path) -> float:
    departments, sections, orders, work = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("departments", "sections", "orders", "work")
    )
    cost = work["section"].map(sections.set_index("section")["cost"])
    income = work["order"].map(orders.set_index("order")["income"])
    by_department = sums_by(work["department"], departments["department"])
    result = linprog(
        cost - income,
        sparse.vstack((by_department, -by_department, sums_by(work["order"], orders["order"]))),
        np.concatenate((departments["max"], -departments["min"], orders["max"])),
        bounds=np.column_stack((np.zeros(len(work)), work["max"])),
    )
    return -result.fun


if __name__ == "__main__":
    print(best_profit(Path(sys.argv[1])))
