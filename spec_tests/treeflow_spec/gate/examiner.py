"""Sends the solver under test what it supports, and has its answers judged."""

from treeflow import Instance, Solution
from treeflow.problem.instance import dense_twin
from treeflow_spec.judging.conditioning import is_well_posed
from treeflow_spec.judging.judge import Failure, Judgement, judge
from treeflow_spec.judging.proofs import certificate
from treeflow_spec.running.program import NoAnswer
from treeflow_spec.running.runner import Runner, with_message
from treeflow_spec.running.subject import Subject

_LARGEST_TWIN = 2_000_000  # pairs; a larger one would be a line of tens of megabytes


class Examiner:
    def __init__(self, subject: Subject) -> None:
        self.subject, self.runner = subject, Runner(subject)
        self.support = self.runner.support
        self.most_nodes = self.most_products = 0  # of the instances that the solver got right
        self.trusts_kernels = subject.solver != "fast"

    def close(self) -> None:
        self.runner.close()

    def prove(self, instance: Instance) -> Solution:
        return certificate(instance, self.trusts_kernels)

    def admit(self, instance: Instance) -> Instance | str:
        """The instance in the form that the solver reads, or else the flag that skips it."""
        support = self.support
        if instance.sparse and not support.pairs:
            if instance.n * instance.q > _LARGEST_TWIN:
                return "the lack of --pairs"
            instance = dense_twin(instance)
        if flag := support.excluding(instance):
            return flag
        if support.tolerance and not is_well_posed(instance, support, self.prove):
            return support.flag("tolerance")
        return instance

    def examine(self, instance: Instance, impatient: bool = False) -> Judgement:
        """Ask about an admitted instance."""
        try:
            answer = self.runner.ask(instance, impatient)
        except NoAnswer as error:
            silent = Failure(error.verdict, error.clause, error.message, log="\n".join(error.log))
            return Judgement(None, (), silent, None)
        judgement = judge(instance, answer, self.trusts_kernels, self.support)
        if failure := judgement.failure:
            message = with_message(failure.message, answer.message)
            return judgement._replace(failure=failure._replace(message=message))
        self.most_nodes = max(self.most_nodes, instance.n)
        self.most_products = max(self.most_products, instance.q)
        return judgement
