"""What a solver declares about itself. Checks that lie outside it count as skipped."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.numbers.stored import Array, exact_number
from treeflow.numbers.units import decimal_places
from treeflow.problem.instance import Instance, is_linear
from treeflow.reductions.whole import Whole

LEAST_TOLERANCE = 1e-12  # below it, rounding in doubles would decide the verdicts
INTEGER_FLOWS = "integer-flows"  # lacking it skips no instance, and waives the clause INTEGER

# What a solver may lack, and whether an instance has it.
_FEATURES: dict[str, Callable[[Instance], object]] = {
    "max": lambda it: it.sense == "max",
    "offset": lambda it: it.offset,
    "lower-bounds": lambda it: it.pairs.lower.any() or it.total_lower.any(),
    "crossed-bounds": lambda it: (
        (it.pairs.lower > it.pairs.upper).any() or (it.total_lower > it.total_upper).any()
    ),
    "missing-bounds": lambda it: math.inf in it.pairs.upper or math.inf in it.total_upper,
    "unbounded": lambda it: Whole(it).ray(),
    "squares": lambda it: it.penalties and it.penalties.square.any(),
    "step": lambda it: it.step,
}
LACKS = (*_FEATURES, INTEGER_FLOWS)


@dataclass(frozen=True)
class Support:
    """Each field is the flag of the same name."""

    max_products: int | None = None
    max_nodes: int | None = None
    integers_only: bool = False
    max_number: int | float | Decimal | None = None  # the size of any finite number in an instance
    # Of the bounds, and of the costs, once each are written as whole counts of their finest unit.
    max_digits: int | None = None
    tolerance: float | None = None  # None or 0 is exact
    lacks: Collection[str] = ()  # or one text, with commas
    once: bool = False  # a command reads one instance and exits
    pairs: bool = False  # it reads format 2, and so gets sparse instances as they are
    send: str = "json"  # or "dimacs", to a program for minimum-cost flow
    penalties: bool = False  # it reads format 3, and so gets penalties and steps

    def __post_init__(self) -> None:
        self.__dict__["lacks"] = _features(self.lacks)
        self.__dict__["tolerance"] = _tolerance(self.tolerance)
        if self.send not in ("json", "dimacs"):
            raise InvalidInput(f"a solver can be sent json or dimacs, not {quoted(self.send)}")

    @property
    def runs_once(self) -> bool:
        return self.once or self.send == "dimacs"

    def covers(self, instance: Instance) -> bool:
        return self.excluding(instance) is None

    def excluding(self, instance: Instance) -> str | None:
        """The flag that leaves the instance out, if one does. A tolerance is for the judge."""
        if not (self.penalties or is_linear(instance)):
            return "the lack of --penalties"
        if instance.q > (self.max_products or math.inf):
            return self.flag("max_products")
        if instance.n > (self.max_nodes or math.inf):
            return self.flag("max_nodes")
        for feature, is_in in _FEATURES.items():
            if feature in self.lacks and is_in(instance):
                return f"--lacks {feature}"
        if not self.integers_only and self.max_number is None and self.max_digits is None:
            return None
        for arrays in (
            all_amounts(instance),
            (*all_costs(instance), np.array([instance.offset], object)),
        ):
            places = decimal_places(*arrays)
            # Not np.abs, which wraps on the least int64.
            finite = [array[array != math.inf] for array in arrays]
            ends = [end for each in finite for end in (each.min(initial=0), each.max(initial=0))]
            size = max(Decimal(exact_number(end)).copy_abs() for end in ends)
            if self.integers_only and places:
                return self.flag("integers_only")
            if self.max_number is not None and size > self.max_number:
                return self.flag("max_number")
            if self.max_digits is not None and size * 10**places >= 10**self.max_digits:
                return self.flag("max_digits")
        return None

    def flag(self, field: str) -> str:
        """One field as the command line spells it."""
        name, value = f"--{field.replace('_', '-')}", getattr(self, field)
        if field == "lacks":
            value = ",".join(value)
        return name if value is True else f"{name} {value}"

    def flags(self) -> list[str]:
        """Those of the fields that are set."""
        return [self.flag(f.name) for f in fields(self) if getattr(self, f.name) != f.default]

    def joined(self, declared: "Support") -> "Support":
        """With what a Python solver declares: the narrower limits, and this tolerance first."""
        limits: dict[str, Any] = {
            name: min((x for x in both if x is not None), default=None)
            for name in ("max_products", "max_nodes", "max_number", "max_digits")
            for both in [(getattr(self, name), getattr(declared, name))]
        }
        return replace(
            self,
            integers_only=self.integers_only or declared.integers_only,
            tolerance=declared.tolerance if self.tolerance is None else self.tolerance,
            lacks=(*self.lacks, *declared.lacks),
            pairs=self.pairs or declared.pairs,
            penalties=self.penalties or declared.penalties,
            **limits,
        )


def all_amounts(instance: Instance) -> tuple[Array, ...]:
    """The numbers that count flow."""
    given, step = instance.penalties, [np.array([instance.step], object)] * bool(instance.step)
    bounds = instance.pairs.lower, instance.pairs.upper, instance.total_lower, instance.total_upper
    return *bounds, *([given.at] if given else []), *step


def all_costs(instance: Instance) -> tuple[Array, ...]:
    given = instance.penalties
    return instance.pairs.cost, *((given.below, given.above, given.square) if given else ())


def _features(given: Collection[str]) -> tuple[str, ...]:
    names = given.replace(",", " ").split() if isinstance(given, str) else list(given)
    for name in names:
        if name not in LACKS:
            hint = suggestion(str(name), LACKS)
            raise InvalidInput(f"a solver can lack {', '.join(LACKS)}, not {quoted(name)}{hint}")
    return tuple(name for name in LACKS if name in names)


def _tolerance(given: object) -> float | None:
    if given is None:
        return None
    if isinstance(given, Real | Decimal):
        number = float(given)
        if number == 0 or LEAST_TOLERANCE <= number < 1:
            return number
        given = number
    raise InvalidInput(
        f"the tolerance is {quoted(given)}; it must be at least {LEAST_TOLERANCE} and below 1"
    )
