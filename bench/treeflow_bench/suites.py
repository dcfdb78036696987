"""Named lists of workloads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from treeflow import Instance
from treeflow.errors import InvalidInput, quoted
from treeflow_spec.instances import convex, field, uses
from treeflow_spec.instances.growing import GROWING
from treeflow_spec.instances.workloads import BOUNDS, COSTS, SHAPES, Workload


class Use(NamedTuple):
    """A workload shaped like users' data."""

    name: str
    make: Callable[[Generator], field.Arrays | Instance]
    series: str = ""  # if others differ from it only in size

    def instance(self, seed: int) -> Instance:
        made = self.make(np.random.default_rng(seed))
        return made if isinstance(made, Instance) else made.instance()


def parse_workload(text: str) -> Workload:
    """From SHAPE:COSTS:NODES:PRODUCTS[:BOUNDS]."""
    shape, costs, n, q, bounds, *_ = [*text.split(":"), *["tight"] * 4]
    if (
        shape in SHAPES
        and costs in COSTS
        and bounds in BOUNDS
        and n.isdecimal()
        and q.isdecimal()
        and int(n) >= 10
        and int(q)
    ):
        return Workload(shape, costs, int(n), int(q), bounds)
    raise InvalidInput(
        f"{quoted(text)} is no file, suite ({', '.join(SUITES)}) or workload. A workload is "
        f"SHAPE:COSTS:NODES:PRODUCTS[:BOUNDS], with at least 10 nodes; "
        f"shapes: {', '.join(SHAPES)}; "
        f"costs: {', '.join(COSTS)}; bounds: {', '.join(BOUNDS)}"
    )


def _suite(*rows: str) -> list[Workload | Use]:
    return [parse_workload(row) for row in rows]


def _in_doubles(workload: str, bounds_too: bool = False) -> Callable[[Generator], field.Arrays]:
    def arrays(rng: Generator) -> field.Arrays:
        planted = parse_workload(workload).arrays(seed=int(rng.integers(2**32)))
        return field.measured(rng, field.Arrays(**planted), bounds_too)

    return arrays


def _growing(name: str, size: int) -> Use:
    return Use(f"{name}, {size:,} variables", lambda rng: GROWING[name](rng, size), name)


SUITES: dict[str, list[Workload | Use]] = {
    "field": [
        Use("assignment by distance 700", lambda rng: field.matching(rng, 700)),
        Use("images 32 × 32", lambda rng: field.images(rng, 32)),
        Use("depots 10,000 × 50", lambda rng: field.depots(rng, 10_000, 50)),
        Use("orders 520 × 30, 5 each", lambda rng: field.orders(rng, 520, 30, 5)),
        Use("orders 2,000 × 2,000, 5 each", lambda rng: field.orders(rng, 2000, 2000, 5)),
        Use("orders 5,200 × 100, 50 each", lambda rng: field.orders(rng, 5200, 100, 50, 500)),
        Use("periods 365 × 50", lambda rng: field.periods(rng, 365, 50)),
        Use("periods 2,000 × 10", lambda rng: field.periods(rng, 2000, 10)),
        Use("uneven 5,461 × 30", lambda rng: field.uneven(rng, 5461, 30)),
        Use("reviewers 1,000 × 300", lambda rng: field.reviewers(rng, 1000, 300)),
    ],
    "floats": [
        Use("point clouds 700", lambda rng: field.point_clouds(rng, 700)),
        Use("assignment 700, doubles", lambda rng: field.matching(rng, 700, unit=None)),
        Use("depots, doubles", lambda rng: field.measured(rng, field.depots(rng, 10_000, 50))),
        Use("plant 520 × 30, doubles", _in_doubles("plant:spread:520:30")),
        Use("plant 5,200 × 100, bounds too", _in_doubles("plant:spread:5200:100", True)),
        Use("balanced 100,000 × 1, doubles", _in_doubles("balanced:spread:100000:1")),
    ],
    "uses": [
        Use("adverts 4,000 × 200", lambda rng: uses.adverts(rng, 40, 100, 200)),
        Use("roster, 26 weeks × 200", lambda rng: uses.roster(rng, 26, 200)),
        Use("portfolios 3,000 × 60", lambda rng: uses.portfolios(rng, 60, 60)),
        Use("routes 2,000, 12 each", lambda rng: uses.routes(rng, 2000, 12)),
        Use("schools 50 × 10,000", lambda rng: uses.schools(rng, 10, 10_000)),
        Use("stores 1,920 × 100", lambda rng: uses.stores(rng, 40, 100)),
        Use("storage 500 × 30", lambda rng: uses.storage(rng, 500, 30)),
        Use("largest matching 2,000, 4 each", lambda rng: uses.largest_matching(rng, 2000, 4)),
        Use("histograms 600", lambda rng: uses.histograms(rng, 600)),
    ],
    "kinks": [
        Use("overtime 2,000 × 60", lambda rng: convex.overtime(rng, 2000, 60)),
        Use("yesterday 3,000 × 1,000", lambda rng: convex.yesterday(rng, 3000, 1000)),
        Use("tiers 1,000 × 40", lambda rng: convex.tiers(rng, 1000, 40)),
        Use("quotas 50,000 × 1", lambda rng: convex.quotas(rng, 50_000)),
    ],
    "squares-one-product": [
        Use("bandwidth 100,000", lambda rng: convex.bandwidth(rng, 100_000)),
        Use("battery 8,760", lambda rng: convex.battery(rng, 8760)),
        Use("forecasts 50,000", lambda rng: convex.forecasts(rng, 50_000, 1)),
    ],
    "squares": [
        Use("forecasts 3,000 × 24", lambda rng: convex.forecasts(rng, 3000, 24)),
        Use("charging 2,000 × 96", lambda rng: convex.charging(rng, 2000, 96)),
    ],
    "growth": [_growing(name, size) for name in GROWING for size in (10**4, 10**5, 10**6)],
    "small": _suite(
        "plant:spread:2000:1", "random:spread:2000:1", "plant:spread:100:10", "plant:spread:520:30"
    ),
    "quick": _suite(
        "plant:spread:2000:1",
        "plant:spread:20000:1",
        "plant:spread:130:30",
        "plant:spread:520:30",
        "plant:max-flow:520:30",
        "plant:separable:520:30:model",
    ),
    "one-product": _suite(
        "plant:spread:200000:1",
        "balanced:spread:100000:1",
        "random:spread:100000:1",
        "caterpillar:spread:40001:1",
    ),
    "spread-costs": _suite(
        "plant:spread:520:30",
        "plant:spread:5200:100",
        "plant:spread:50000:4",
        "balanced:spread:5461:30",
        "random:spread:5000:30",
        "caterpillar:spread:1001:30",
        "star:transport:1001:300",
    ),
    "tied-costs": _suite(
        *(
            f"{shape}:{costs}:{size}"
            for costs in ("max-flow", "separable")
            for shape, size in (("plant", "520:30"), ("plant", "5200:100"), ("balanced", "5461:30"))
        )
    ),
    "models": _suite(
        "work-plant:profit:16000:1:model",
        "plant:separable:520:30:model",
        "plant:separable:5200:100:model",
    ),
    "others": _suite(
        "plant:spread:100:10",
        "plant:spread:60:2000",
        "plant:max-flow:30000:2",
        "plant:small:2000:60",
        "plant:spread:2000:40:loose",
        "plant:max-flow:2000:40:upper",
        "balanced:small:3000:20",
        "balanced:separable:2000:40:loose",
        "binary:spread:2000:30",
        "deep:spread:2000:30",
        "deep:max-flow:2000:30",
        "random:separable:2000:30",
        "star:spread:2000:30",
        "star:assignment:501:500",
        "caterpillar:spread:10001:4",
    ),
    "scaling": _suite(
        *(
            f"{shape}:spread:{n}:1"
            for shape in ("plant", "caterpillar")
            for n in (1000, 10000, 100000, 1000000)
        ),
        *(f"plant:{costs}:{n}:30" for costs in ("spread", "max-flow") for n in (520, 5200, 52000)),
    ),
}
