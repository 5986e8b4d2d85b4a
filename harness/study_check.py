"""Validates a study for `sagmpc check`."""

from ..core.documents import Document
from .search import Search
from .study import Plan
from .sweep import sweep_entries


def check_study(document: Document) -> str:
    """Say what a study holds, or raise an `InputError`. Nothing is run, and no code imported."""
    plan = Plan(document, allow_code=True)
    plan.check_estimators()
    runs, measures = len(sweep_entries(plan)), ", ".join(plan.measures)
    if "tune" in plan.study.model_fields_set:
        search = Search(plan)
        return f"a study of {runs:,} runs, or of {search.runs:,} to tune {search.space.controller}"
    return f"a study of {runs:,} runs, measuring {measures}"
