"""Growth by the clock, for solvers whose operations cannot be counted."""

import math
import time
from contextlib import closing

from treeflow.errors import printable
from treeflow.report.summary import aligned
from treeflow_spec.gate.examiner import Examiner
from treeflow_spec.instances.workloads import Workload
from treeflow_spec.judging.fitting import fitted_exponent
from treeflow_spec.judging.judge import judge
from treeflow_spec.running.process import exiting_on_signals
from treeflow_spec.running.program import NoAnswer
from treeflow_spec.running.subject import Subject

_FAMILIES = (("plant", 1), ("caterpillar", 1), ("plant", 4))
_SIZES = (125, 250, 500, 1000, 2000, 4000, 8000, 16000)
_LONG_ENOUGH = 3.0  # seconds; no larger size follows


def time_solver(subject: Subject, most: float) -> bool:
    """Print the exponent over each family's four largest sizes. The times include the protocol."""
    rows, passed = [["tree", "products", "largest", "seconds", "exponent", ""]], True
    with exiting_on_signals(), closing(Examiner(subject)) as examiner:
        for shape, q in _FAMILIES:
            try:
                times = _times(examiner, shape, q)
            except NoAnswer as error:
                examiner.close()
                rows.append(
                    [shape, str(q), "", "", "", f"{error.verdict}: {printable(error.message)}"]
                )
                passed = False
                continue
            sizes = list(times)[-4:]
            if len(sizes) < 2:
                rows.append([shape, str(q), "", "", "", "skipped"])
                continue
            exponent = fitted_exponent(sizes, [times[size] for size in sizes])
            passed &= exponent <= most
            figures = f"{sizes[-1]:,}", f"{times[sizes[-1]]:.3f}", f"{exponent:.2f}"
            rows.append([shape, str(q), *figures, "ok" if exponent <= most else f"above {most}"])
    print(aligned(rows, indent="", numeric=range(1, 5)))
    return passed and any(row[-1] == "ok" for row in rows)


def _times(examiner: Examiner, shape: str, q: int) -> dict[int, float]:
    times: dict[int, float] = {}
    for n in _SIZES:
        instance = examiner.admit(Workload(shape, "spread", n, q).instance(seed=0))
        if isinstance(instance, str) or (len(times) > 1 and max(times.values()) > _LONG_ENOUGH):
            break
        for _ in range(2):
            started = time.perf_counter()
            answer = examiner.runner.ask(instance)
            times[n] = min(times.get(n, math.inf), time.perf_counter() - started)
        if failure := judge(instance, answer, support=examiner.support).failure:
            raise NoAnswer(failure.verdict, failure.message)
    return times
