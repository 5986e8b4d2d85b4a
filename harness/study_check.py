"""Validates a study for `sagmpc check`."""

from ..core.documents import Document
from .assembly import check_estimators
from .search import Search
from .study import Plan
from .sweep import sweep_entries


def check_study(document: Document) -> str:
    """Say what a study holds, or raise an `InputError`. Nothing is run, and no code imported."""
    plan = Plan(document, allow_code=True)
    for name, setup in plan.setups.items():
        with plan.located(name):
            check_estimators(setup)
    runs, measures = len(sweep_entries(plan)), ", ".join(plan.measures)
    if "tune" in plan.study.model_fields_set:
        search = Search(plan)
        return f"a study of {runs:,} runs, or of {search.runs:,} to tune {search.space.controller}"
    return f"a study of {runs:,} runs, measuring {measures}"
