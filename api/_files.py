"""`sagmpc.list_shipped`, `sagmpc.new` and `sagmpc.check`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from .core.catalog import locate, open_document, shipped
from .core.errors import InputError
from .core.output import write_text
from .core.yaml_files.documents import Document, read_document

if TYPE_CHECKING:
    import pandas as pd


def list_shipped() -> "pd.DataFrame":
    """The name, kind and title of every file that ships."""
    import pandas as pd

    rows = [
        (item.name, item.kind, read_document(item.path).data.get("title", ""))
        for item in shipped().values()
    ]
    return pd.DataFrame(rows, columns=["name", "kind", "title"])


def new(name: str, file: str | os.PathLike[str] | None = None) -> Path:
    """Copy a shipped file, comments and all, to edit. Nothing is overwritten.

    Args:
        name: What to copy.
        file: Where to put it. By default `NAME.yaml` in the working folder.
    """
    known = shipped()
    source = known[name].path if name in known else locate(name)
    path = Path(file) if file is not None else Path(source.name)
    if path.exists():
        raise InputError(f"{path}: it exists already. Choose another name, or remove it.")
    write_text(path, source.read_text(encoding="utf-8"))
    return path


def check(file: str | os.PathLike[str]) -> str:
    """Validate a file without running it, and say what it holds.

    Args:
        file: A path or a shipped name. Python code that it names is not imported.
    """
    from .plant.loading import plant_type
    from .scenarios.study import is_study

    document = open_document(file)
    keys = {str(key).strip().lower() for key in document.data}
    if is_study(document):
        from .harness.tuning.study_check import check_study as check_kind
    elif "plant" in keys or not keys & {"type", "mill", "sieves_mm", "tags", "inspections"}:
        check_kind = _check_scenario
    elif keys & {"tags", "inspections"}:
        check_kind = _check_tags
    elif plant_type(document) == "survey":
        from .survey.plant_fit.fitted import check_survey as check_kind
    elif plant_type(document) == "flowsheet":
        from .plant.flowsheet.solution import check_flowsheet as check_kind
    else:
        check_kind = _check_plant
    return check_kind(document)


def _check_scenario(document: Document) -> str:
    from .harness.loop.assembly import check_estimators
    from .scenarios.setup import prepare

    setup = prepare(document)
    check_estimators(setup)
    names = ", ".join(setup.scenario.controllers)
    return f"a scenario of {len(setup.times_min)} samples for {names}"


def _check_plant(document: Document) -> str:
    from .plant.loading import plant_from
    from .plant.steady import usual_point

    plant = plant_from(document)
    with document.located():
        usual_point(plant)
    return f"a plant with {len(plant.states)} states and a steady state"


def _check_tags(document: Document) -> str:
    from .estimator.logs.tag_file import TagFile

    return f"a tag file with {len(document.validate(TagFile).tags)} tags"
