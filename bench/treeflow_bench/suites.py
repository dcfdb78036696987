"""Named lists of workloads."""

from treeflow.errors import InvalidInput, quoted
from treeflow_spec.instances.workloads import BOUNDS, COSTS, SHAPES, Workload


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


def _suite(*rows: str) -> list[Workload]:
    return [parse_workload(row) for row in rows]


SUITES: dict[str, list[Workload]] = {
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
