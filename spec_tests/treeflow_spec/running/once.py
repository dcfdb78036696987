"""Programs that solve one instance and exit."""

import re
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from treeflow_spec.running.program import LONGEST_ANSWER, NoAnswer, Program

INSTANCE, SOLUTION = "{instance}", "{solution}"  # in a command, these stand for files
_SECONDS_TO_FINISH = 3.0  # for a program that has had a whole timeout to start


def answer_once(words: list[str], question: str, timeout: float, is_json: bool = True) -> bytes:
    """Any exit code will do beside an answer, since many programs give the status by it."""
    reads_a_file, writes_a_file = (mark in " ".join(words) for mark in (INSTANCE, SOLUTION))
    names = ("instance.json", "solution.json") if is_json else ("instance.min", "solution.sol")
    with TemporaryDirectory(prefix="treeflow-", ignore_cleanup_errors=True) as folder:
        instance, solution = (Path(folder, name) for name in names)
        if reads_a_file:
            instance.write_bytes(question.encode() + b"\n")
        words = [x.replace(INSTANCE, str(instance)).replace(SOLUTION, str(solution)) for x in words]
        with closing(Program(words)) as program, program.logging():
            if not reads_a_file:
                program.send(question)
            answer = program.rest(timeout)
            if writes_a_file:
                answer = b""
                with suppress(OSError), solution.open("rb") as file:
                    answer = file.read(LONGEST_ANSWER)
            has_begun = re.search(rb"{" if is_json else rb"(?m)^s ", answer)
            if not answer.strip() or (program.exit_code and not has_begun):
                raise NoAnswer("crash", f"no solution was written, and {program.last_words()}")
    return answer


def explained(
    error: NoAnswer, program: Program, words: list[str], question: str, answered: int
) -> NoAnswer:
    """Tell a run-once program from a hang or a crash. `program` has given `answered` answers."""
    if error.verdict == "crash" and answered == 1 and program.exit_code == 0:
        return NoAnswer("run-once", "it answered one instance and exited; add --once")
    if error.verdict != "hang" or answered:
        return error
    try:
        program.end_input()
        program.ask(None, _SECONDS_TO_FINISH)
    except NoAnswer:
        return error
    if _answers_twice(words, question):
        return NoAnswer("hang", "it answers only when its input ends; flush each answer at once")
    return NoAnswer("run-once", "it answers only at the end of its input; add --once")


def _answers_twice(words: list[str], question: str) -> bool:
    with closing(Program(words)) as program:
        program.send(f"{question}\n{question}")
        try:
            return program.rest(10 * _SECONDS_TO_FINISH).count(b'"status"') == 2
        except NoAnswer:
            return False
