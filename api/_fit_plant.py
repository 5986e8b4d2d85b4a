"""`sagmpc.fit_plant` and its result."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.catalog import open_document
from .core.output import staged_folder, write_csv, write_text
from .core.yaml_files.documents import Document
from .survey.plant_fit.fitted import FittedPlant, fit_survey

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class PlantFit(FittedPlant):
    """Frames `constants`, `agreement`, `streams` and `responses`; `plot()` and `save()`."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

        def rows(frame: "pd.DataFrame") -> Any:
            return json.loads(frame.to_json(orient="index"))

        return {
            "title": self.title,
            "calibrated": self.calibrated,
            "parameters": self.parameters,
            "objective": self.objective,
            "agreement": rows(self.agreement),
            "streams": rows(self.streams),
            "responses": rows(self.responses),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def plot(self) -> "Figure":
        """Size curves of the survey and of the fitted plant."""
        from .figures.survey.plant_fit_report import plot_fitted_sizes

        return plot_fitted_sizes(self)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the result `folder`, which holds `plant.yaml`, with or without its `report`."""
        with staged_folder(folder) as staging:
            write_text(staging / "plant.yaml", self.text)
            write_text(staging / "summary.json", json.dumps(self.to_dict(), indent=2) + "\n")
            if self.balance is not None:
                write_csv(self.balance.adjustments, staging / "adjustments.csv")
            if report:
                from .figures.survey.plant_fit_report import plant_fit_report

                plant_fit_report(self).write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        tables = (frame.round(2).to_string() for frame in (self.agreement, self.streams))
        return "\n".join([self.title, *tables, *self.warnings])


def fit_plant(
    survey: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, object] | None = None,
) -> PlantFit:
    """Make a plant file from a survey and equipment sizes, or from nameplate data alone.

    Args:
        survey: A path, a shipped name, or a mapping laid out like a survey file.
        overrides: Values by dotted key, as `--set` takes them.
    """
    if isinstance(survey, Mapping):
        document = Document.from_mapping(survey, "survey")
    else:
        document = open_document(survey, "survey")
    return PlantFit(**vars(fit_survey(document.with_overrides(overrides or {}))))
