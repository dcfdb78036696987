"""Builders for the paper's planning models, and for two classic problems."""

from treeflow.models.classic import maximum_flow, transportation
from treeflow.models.planning import PlanningModel, Work, income_plan, profit_plan

__all__ = ["PlanningModel", "Work", "income_plan", "maximum_flow", "profit_plan", "transportation"]
