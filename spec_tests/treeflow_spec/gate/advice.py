"""Which flags a failing solver seems to need.

The solver is asked the simplest instance of each thing that it may lack. One that fails even that
probably never meant to handle it, whereas a bug usually needs more to show.
"""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from treeflow import Instance
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.judging.conditioning import is_well_posed
from treeflow_spec.judging.judge import Failure, Judgement, judge
from treeflow_spec.support import INTEGER_FLOWS, Support

_USUAL_TOLERANCE = 1e-6
_FEW = 8  # nodes; a failure on no more is no sign of a cap on size
_PLAIN: dict[str, Any] = {"upper": [3, 2, 2], "total_upper": 9, "cost": [0, -2, -1]}
_NO_LIMITS: dict[str, Any] = {"upper": None, "total_upper": None}
# Each declaration, and a change to `_PLAIN` that needs what it rules out.
_PROBES: list[tuple[dict[str, Any], dict[str, Any]]] = [
    ({"lacks": ["max"]}, {"sense": "max", "cost": [0, 2, 1]}),
    ({"lacks": ["offset"]}, {"offset": 7}),
    ({"lacks": ["lower-bounds"]}, {"lower": [0, 0, 2]}),
    ({"lacks": ["crossed-bounds"]}, {"lower": [0, 0, 3]}),
    ({"lacks": ["missing-bounds"]}, _NO_LIMITS | {"upper": [3, None, 2]}),
    ({"lacks": ["unbounded"]}, _NO_LIMITS),
    ({"max_products": 1}, {"upper": 2, "cost": [[0, 0], [-2, -1], [-1, -3]]}),
    ({"integers_only": True}, {"upper": [3, Decimal("0.1"), Decimal("0.2")], "cost": [0, -3, -1]}),
    *(
        (
            {"max_digits": digits},
            {"upper": 10 ** (digits + 1) + 1, "total_upper": 10 ** (digits + 2)},
        )
        for digits in (9, 15, 18)
    ),
]


def advice(examiner: Examiner, instance: Instance, failure: Failure) -> str:
    """Flags that would have skipped or passed this failure, if there are any."""
    has_stalled = failure.verdict == "hang" and not examiner.runner.answered
    # No flag excuses what depends on earlier instances or on chance.
    if failure.verdict == "run-once" or has_stalled or failure.after != ():
        return ""
    flags = _probed(examiner)
    if flags is None:
        return ""
    if instance.q > examiner.most_products > 1:
        flags = flags.joined(Support(max_products=examiner.most_products))
    if instance.n > examiner.most_nodes >= _FEW:
        flags = flags.joined(Support(max_nodes=examiner.most_nodes))
    if flags.covers(instance):
        if not examiner.support.tolerance and _is_rounding(examiner, instance, flags):
            flags = replace(flags, tolerance=_USUAL_TOLERANCE)
        elif failure.clause == "INTEGER":
            flags = flags.joined(Support(lacks=[INTEGER_FLOWS]))
        else:
            return ""
    if flags.lacks:  # a second --lacks would replace the first
        flags = flags.joined(Support(lacks=examiner.support.lacks))
    return " ".join(flags.flags())


def _probed(examiner: Examiner) -> Support | None:
    """What the probes say, or None if the solver fails even the plain instance."""
    flags = Support()
    for declaration, change in [({}, {}), *_PROBES]:
        probe = Instance([-1, 0, 0], **_PLAIN | change)
        # A solver in floating point is not asked about digits.
        is_moot = flags.tolerance and "max_digits" in declaration
        if is_moot or not flags.covers(probe) or isinstance(examiner.admit(probe), str):
            continue
        if not examiner.examine(probe, impatient=True).failure:
            continue
        if not (judgement := _afresh(examiner, probe)).failure:
            continue
        answer, lenient = judgement.answer, Support(tolerance=_USUAL_TOLERANCE)
        if answer and not judge(probe, answer, False, lenient).failure:
            flags = flags.joined(lenient)
        elif not declaration:
            return None
        else:
            flags = flags.joined(Support(**declaration))
    return flags


def _is_rounding(examiner: Examiner, instance: Instance, flags: Support) -> bool:
    """Whether a tolerance would pass the answer, or skip the instance for a solver that rounds."""
    if flags.tolerance and not is_well_posed(instance, flags, examiner.prove):
        return True
    _, _, failure, answer = _afresh(examiner, instance)
    if not (failure and answer):
        return False
    lenient = replace(examiner.support, tolerance=_USUAL_TOLERANCE)
    return not judge(instance, answer, examiner.trusts_kernels, lenient).failure


def _afresh(examiner: Examiner, instance: Instance) -> Judgement:
    examiner.close()
    return examiner.examine(instance, impatient=True)
