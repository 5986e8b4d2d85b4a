"""A self-contained HTML page of text, tables and figures, which every report is made of."""

import base64
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from ..core.formatting import cell_text, is_numeric
from ..core.output import safe_name, write_text
from .style import Drawing


@dataclass
class Page:
    """Add blocks in reading order, then `write`. All text is escaped."""

    title: str
    subtitle: str = ""
    _blocks: list[dict[str, Any]] = field(default_factory=list)
    _images: dict[str, bytes] = field(default_factory=dict)

    def heading(self, text: str) -> None:
        """Start a section."""
        self._blocks.append({"kind": "heading", "text": text, "id": f"s{len(self._blocks)}"})

    def text(self, text: str) -> None:
        """A paragraph."""
        self._blocks.append({"kind": "text", "text": text})

    def warning(self, text: str) -> None:
        """A paragraph that must not be missed."""
        self._blocks.append({"kind": "warning", "text": text})

    def listing(self, summary: str, text: str) -> None:
        """Preformatted text, folded away."""
        self._blocks.append({"kind": "listing", "summary": summary, "text": text})

    def table(self, frame: pd.DataFrame, caption: str = "") -> None:
        """A frame. A named index becomes the first column."""
        shown = frame.reset_index() if frame.index.name else frame
        self._blocks.append(
            {
                "kind": "table",
                "caption": caption,
                "columns": [str(name) for name in shown.columns],
                "numeric": [is_numeric(values) for _, values in shown.items()],
                "rows": [[cell_text(v) for v in row] for row in shown.itertuples(index=False)],
            }
        )

    def figure(self, name: str, drawn: Drawing | Axes, caption: str = "") -> None:
        """A figure, which `write` also saves under this name."""
        drawing = drawn.figure if isinstance(drawn, Axes) else drawn
        if not isinstance(drawing, Drawing):
            raise TypeError("a page takes figures made by new_axes or as a Drawing")
        png = self._images[safe_name(name)] = drawing.png()
        data = base64.b64encode(png).decode()
        self._blocks.append({"kind": "figure", "name": name, "data": data, "caption": caption})

    def html(self) -> str:
        """The page."""
        environment = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        template = environment.get_template("page.html.j2")
        return template.render(title=self.title, subtitle=self.subtitle, blocks=self._blocks)

    def write(self, path: Path, figures: Path | None = None) -> None:
        """Write the page, and its figures as files if given a folder for them."""
        write_text(path, self.html())
        if figures is not None:
            figures.mkdir(parents=True, exist_ok=True)
            for name, png in self._images.items():
                (figures / f"{name}.png").write_bytes(png)
