"""Validates a study for `sagmpc check`."""

from ...core.yaml_files.documents import Document
from ..studies.study import Plan
from ..studies.sweep import sweep_entries
from .search import TuningSearch


def check_study(document: Document) -> str:
    """Say what a study holds, or raise an `InputError`. Nothing is run, and no code imported."""
    plan = Plan(document, allow_code=True)
    plan.check_estimators()
    runs, measures = len(sweep_entries(plan)), ", ".join(plan.measures)
    if "tune" in plan.study.model_fields_set:
        search = TuningSearch(plan)
        return f"a study of {runs:,} runs, or of {search.runs:,} to tune {search.space.controller}"
    return f"a study of {runs:,} runs, measuring {measures}"
