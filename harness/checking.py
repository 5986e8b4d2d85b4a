"""Tells what kind of file a document is, and validates it without running it."""

import os
from pathlib import Path
from typing import Literal

from ..core.catalog import locate
from ..core.yaml_files.documents import Document, read_document
from ..estimator.logs.tag_file import TagFile
from ..plant.loading import plant_type
from ..plant.opening import open_plant
from ..scenarios.schema import Scenario
from ..scenarios.setup import prepare
from ..scenarios.study import is_study
from .loop.assembly import check_estimators

_PLANT_KEYS = {"type", "mill", "sieves_mm"}


def check_file(file: str | os.PathLike[str]) -> str:
    """Say what it holds, or raise an `InputError`."""
    if (path := locate(file)).suffix.lower() == ".csv":
        return _check_table(path)
    document = read_document(path)
    kind = kind_of(document)
    if kind == "study":
        from .tuning.study_check import check_study as check_kind
    elif kind == "survey":
        from ..survey.plant_fit.fitted import check_survey as check_kind
    elif kind == "plant" and plant_type(document) == "flowsheet":
        from ..plant.flowsheet.solution import check_flowsheet as check_kind
    else:
        check_kind = {"scenario": _check_scenario, "tag": _check_tags, "plant": _check_plant}[kind]
    return check_kind(document)


def kind_of(document: Document) -> Literal["study", "scenario", "tag", "survey", "plant"]:
    """What a file is meant as, however faulty."""
    keys = {str(key).strip().lower() for key in document.data}
    if is_study(document):
        return "study"
    if "plant" in keys:
        return "scenario"
    if keys & _PLANT_KEYS:
        return "survey" if plant_type(document) == "survey" else "plant"
    of_tags = keys & (TagFile.model_fields.keys() - Scenario.model_fields.keys())
    return "tag" if of_tags else "scenario"


def _check_scenario(document: Document) -> str:
    setup = prepare(document)
    check_estimators(setup)
    names = ", ".join(setup.scenario.controllers)
    return f"a scenario of {len(setup.times_min)} samples for {names}"


def _check_plant(document: Document) -> str:
    plant = open_plant(document)
    return f"a plant with {len(plant.states)} states and a steady state"


def _check_tags(document: Document) -> str:
    return f"a tag file with {len(document.validate(TagFile).tags)} tags"


def _check_table(path: Path) -> str:
    from ..survey.curve_fit import grinding_data, partition_fit
    from ..survey.curve_fit.curve_tables import open_table

    table = open_table(path, [*grinding_data.COLUMNS, *partition_fit.COLUMNS])
    if table.find("partition_pct"):
        return f"a table of {len(partition_fit.partition_data(table).position)} partition numbers"
    return (
        f"a table of {len(grinding_data.grinding_data(table, path.stem).products)} ground products"
    )
