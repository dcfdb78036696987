"""What a solver declares that it does not support. Such checks count as skipped."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from treeflow.instance import ARRAY_FIELDS, Instance
from treeflow.numbers.stored import exact_number
from treeflow.numbers.units import decimal_places


@dataclass(frozen=True)
class Support:
    max_products: int | None = None
    max_nodes: int | None = None
    integers_only: bool = False
    max_number: int | float | Decimal | None = None  # the size of any finite number in an instance
    # Of the bounds, and of the costs, once each are written as whole counts of their finest unit.
    max_digits: int | None = None

    def covers(self, instance: Instance) -> bool:
        most_products, most_nodes = self.max_products or math.inf, self.max_nodes or math.inf
        if instance.q > most_products or instance.n > most_nodes:
            return False
        if not self.integers_only and self.max_number is None and self.max_digits is None:
            return True
        *bounds, cost = (getattr(instance, field) for field in ARRAY_FIELDS)
        for arrays in (bounds, [cost, np.array([instance.offset], object)]):
            places = decimal_places(*arrays)
            # Not np.abs, which wraps on the least int64.
            finite = [array[array != math.inf] for array in arrays]
            ends = [end for each in finite for end in (each.min(initial=0), each.max(initial=0))]
            size = max(Decimal(exact_number(end)).copy_abs() for end in ends)
            if (
                (self.integers_only and places)
                or (self.max_number is not None and size > self.max_number)
                or (self.max_digits is not None and size * 10**places >= 10**self.max_digits)
            ):
                return False
        return True
