"""What a run of the gate found, as a table, JSON, JUnit XML and Markdown."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from treeflow import Instance
from treeflow.errors import printable
from treeflow.formats.json_instance import format_instance
from treeflow.report.summary import aligned
from treeflow_spec.instances.search.traits import HEADLINES
from treeflow_spec.judging.clauses import CLAIM_CLAUSES, SOLVER_CLAUSES
from treeflow_spec.support import INTEGER_FLOWS, Support

_OUTCOMES = ("passed", "failed", "known", "skipped")
_TITLES = SOLVER_CLAUSES | CLAIM_CLAUSES


class Counterexample(NamedTuple):
    check: str
    verdict: str  # "wrong", "crash", "hang", "unreadable" or "run-once"
    clause: str
    message: str
    instance: Instance | None = None
    path: str = ""
    replay: str = ""
    flags: str = ""  # with which the solver would not have failed here

    def text(self) -> str:
        lines = [
            f"{self.verdict.upper()}: {self.clause} ({_TITLES[self.clause]}), in {self.check}",
            f"  {_shortened(self.message)}",
        ]
        if self.instance is not None:
            saved = f", saved as {self.path}" if self.path else ""
            size = _counted(self.instance.n, "node"), _counted(self.instance.q, "product")
            lines.append(f"  on {' × '.join(size)}{saved}")
            if self.instance.pairs.cost.size <= 40 and self.instance.n <= 10:
                text = _shortened(format_instance(self.instance))
                lines += [f"    {line}" for line in text.split("\n")]
        if self.replay:
            lines.append(f"  replay: {self.replay}")
        if self.flags:
            lines.append(f"  if the solver is not meant to do better, add: {self.flags}")
        return "\n".join(map(printable, lines))


@dataclass(repr=False)
class Report:
    """True if the solver passed."""

    subject: str
    seed: int
    clauses: dict[str, Counter[str]] = field(
        default_factory=lambda: {clause: Counter() for clause in SOLVER_CLAUSES}
    )
    failures: list[Counterexample] = field(default_factory=list)  # one for each verdict and clause
    stale: list[str] = field(default_factory=list)  # known failures that did not fail
    reached: Counter[str] = field(default_factory=Counter)
    instances: int = 0
    skipped: int = 0
    stopped_early: bool = False
    seconds: float = 0.0
    support: Support = field(default_factory=Support)
    skipped_by: Counter[str] = field(default_factory=Counter)  # the instances that each flag skips
    files: list[tuple[str, str]] = field(default_factory=list)  # in a replay, each one's verdict
    solver_seconds: float = 0.0  # the part of `seconds` that was spent waiting for answers
    left_out: list[str] = field(default_factory=list)  # the kinds of check that time cut short
    interrupted: bool = False

    def __bool__(self) -> bool:
        return not self.failures and not self._objections()

    def __repr__(self) -> str:
        blocks = [] if self.files else [aligned(self._rows(), indent="", numeric=range(1, 5))]
        if self.reached and not self.stopped_early and not self.files:
            rows = [[f"{count:,}", feature] for feature, count in self._reach().items()]
            blocks.append(f"Instances that reached:\n{aligned(rows, numeric=[0])}")
        return "\n\n".join([*self._findings(), *blocks, self._headline()])

    def as_json(self) -> str:
        failures = [
            {key: value for key, value in found._asdict().items() if key != "instance"}
            | ({"nodes": found.instance.n, "products": found.instance.q} if found.instance else {})
            for found in self.failures
        ]
        clauses = {
            clause: {outcome: counts[outcome] for outcome in _OUTCOMES}
            for clause, counts in self.clauses.items()
        }
        plain = ["subject", "seed", "instances", "skipped", "stopped_early", "seconds", "stale"]
        plain += ["solver_seconds", "left_out", "interrupted"]
        document = {"format": "treeflow-gate/1", "passed": bool(self)} | {
            key: getattr(self, key) for key in plain
        }
        document |= {"relaxed": self._relaxed(), "skipped_by": self.skipped_by}
        document |= {"clauses": clauses, "reached": self._reach(), "failures": failures}
        files = [{"path": path, "verdict": verdict} for path, verdict in self.files]
        return json.dumps(document | ({"files": files} if files else {}), indent=1)

    def as_junit(self) -> str:
        suite = ElementTree.Element(
            "testsuite",
            name=printable(f"treeflow verify {self.subject}"),
            time=f"{self.seconds:.3f}",
        )
        for clause, counts in self.clauses.items():
            case = ElementTree.SubElement(
                suite, "testcase", classname="treeflow", name=f"{clause}: {_TITLES[clause]}"
            )
            if found := [failure for failure in self.failures if failure.clause == clause]:
                element = ElementTree.SubElement(
                    case, "failure", type=found[0].verdict, message=printable(found[0].message)
                )
                element.text = "\n\n".join(failure.text() for failure in found)
            elif not counts["passed"]:
                ElementTree.SubElement(case, "skipped", message="no check of this clause ran")
        for objection in map(printable, self._objections()):
            case = ElementTree.SubElement(suite, "testcase", classname="treeflow", name=objection)
            ElementTree.SubElement(case, "failure", message=objection)
        if allowances := self._allowances():
            ElementTree.SubElement(suite, "system-out").text = allowances
        totals = {
            "tests": "testcase",
            "failures": "*/failure",
            "errors": "*/error",
            "skipped": "*/skipped",
        }
        suite.attrib |= {name: str(len(suite.findall(path))) for name, path in totals.items()}
        root = ElementTree.Element("testsuites")
        root.append(suite)
        ElementTree.indent(root)
        return ElementTree.tostring(root, encoding="unicode")

    def as_markdown(self) -> str:
        header, *rows = ["| " + " | ".join(row) + " |" for row in self._rows()]
        blocks = [
            f"### treeflow verify: {'passed' if self else 'FAILED'}",
            _fenced(self._headline()),
        ]
        blocks += map(_fenced, self._findings())
        blocks.append("\n".join([header, "|---|--:|--:|--:|--:|---|", *rows]))
        if self.reached:
            reach = "\n".join(
                f"| {feature} | {count:,} |" for feature, count in self._reach().items()
            )
            blocks.append(f"| reached | instances |\n|---|--:|\n{reach}")
        return "\n\n".join(blocks)

    def _rows(self) -> list[list[str]]:
        rows = [
            [
                clause,
                *(f"{counts[outcome]:,}" if counts[outcome] else "-" for outcome in _OUTCOMES),
                _TITLES[clause],
            ]
            for clause, counts in self.clauses.items()
        ]
        return [["clause", *_OUTCOMES, ""], *rows]

    def _reach(self) -> dict[str, int]:
        return {trait: self.reached[trait] for trait in HEADLINES} if self.reached else {}

    def _findings(self) -> list[str]:
        verdicts = "\n".join(printable(f"{path}: {verdict}") for path, verdict in self.files)
        failures = [failure.text() for failure in self.failures]
        blocks = *failures, verdicts, self._allowances(), *map(printable, self._objections())
        return list(filter(None, blocks))

    def _relaxed(self) -> list[str]:
        relaxed = []
        if tolerance := self.support.tolerance:
            relaxed.append(
                f"flows, objectives, prices and integrality are judged to {tolerance:g}, "
                "relative and absolute"
            )
        if INTEGER_FLOWS in self.support.lacks:
            relaxed.append("INTEGER is waived")
        return relaxed

    def _allowances(self) -> str:
        lines = [f"Relaxed: {allowance}" for allowance in self._relaxed()]
        for flag, count in self.skipped_by.most_common():
            why = ", as too fine or too large for doubles" * flag.startswith("--tolerance")
            lines.append(f"Skipped: {_counted(count, 'instance')} by {flag}{why}")
        if self.left_out:
            lines.append(f"Left out by --seconds, in part or whole: {', '.join(self.left_out)}")
        return "\n".join(lines)

    def _objections(self) -> list[str]:
        objections = [
            f"STALE: the known failure {entry!r} did not fail; remove it" for entry in self.stale
        ]
        if self.interrupted:
            objections.append("INTERRUPTED: a signal ended the run before its verdict")
        elif not self.failures and not any(counts["passed"] for counts in self.clauses.values()):
            objections.append("NOTHING PASSED: every check was skipped or a known failure")
        return objections

    def _headline(self) -> str:
        tried = self.instances + self.skipped
        counts = (
            f"{_counted(self.instances, 'instance')}, {self.skipped:,} skipped, " if tried else ""
        )
        early = ", stopped early" if self.stopped_early else ""
        outcome = "PASSED" if self else "FAILED"
        seed = "" if self.files else f"seed {self.seed}; "
        own = f", {self.solver_seconds:.0f} of them the solver's" * (self.solver_seconds >= 1)
        details = f"{seed}{counts}{self.seconds:.0f} s{own}{early}"
        return f"{outcome}: {_shortened(printable(self.subject))} ({details})"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _shortened(text: str) -> str:
    """A long name keeps its two ends."""
    return re.sub(r"(\S{30})\S{10,}(\S{30})", r"\1…\2", text)


def _fenced(text: str) -> str:
    """In a fence longer than any inside it, a name cannot become markup."""
    fence = "`" * (3 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}\n{text}\n{fence}"
