"""A self-contained HTML page of text, tables and figures, which every report is made of."""

import base64
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from ..core.formatting import cell_text, is_numeric
from ..core.output import safe_name, write_text
from ..core.signals import Signal
from .interactive import Trends, asset, packed_bokeh, trend_script
from .names import CODE_NAME, name_in_words
from .style import Drawing


@dataclass
class Page:
    """Add blocks in reading order, then `write`. All text is escaped."""

    title: str
    subtitle: str = ""
    formats: Sequence[str] = ("png",)
    """What each figure is saved as. With more than PNG, the page links to the files."""
    signals: Mapping[str, Signal] = field(default_factory=dict)
    """Whose labels stand for their names in tables."""
    own_names: Collection[str] = ()
    """Names that the user gave, which tables show as they are."""
    _blocks: list[dict[str, Any]] = field(default_factory=list)
    _files: dict[str, bytes] = field(default_factory=dict)

    def heading(self, text: str) -> None:
        """Start a section."""
        self._blocks.append({"kind": "heading", "text": text, "id": f"s{len(self._blocks)}"})

    def text(self, text: str) -> None:
        """A paragraph."""
        self._blocks.append({"kind": "text", "text": text})

    def points(self, texts: Sequence[str]) -> None:
        """A bulleted list."""
        if texts:
            self._blocks.append({"kind": "points", "texts": list(texts)})

    def warning(self, text: str) -> None:
        """A paragraph that must not be missed."""
        self._blocks.append({"kind": "warning", "text": text})

    def listing(self, summary: str, text: str) -> None:
        """Preformatted text, folded away."""
        self._blocks.append({"kind": "listing", "summary": summary, "text": text})

    def table(
        self, frame: pd.DataFrame, caption: str = "", strong: Collection[tuple[int, int]] = ()
    ) -> None:
        """A frame. A named index becomes the first column. `strong` is (row, column) as shown.

        A code name is shown in words, and as it is when pointed at.
        """
        shown = frame.reset_index() if frame.index.name else frame
        self._blocks.append(
            {
                "kind": "table",
                "caption": caption,
                "strong": set(strong),
                "columns": [self._cell(str(name)) for name in shown.columns],
                "numeric": [is_numeric(values) for _, values in shown.items()],
                "rows": [[*map(self._cell, row)] for row in shown.itertuples(index=False)],
            }
        )

    def _cell(self, value: object) -> dict[str, str]:
        text = cell_text(value)
        if text not in self.own_names and (text in self.signals or CODE_NAME.fullmatch(text)):
            return {"text": name_in_words(text, self.signals), "code": text}
        return {"text": text, "code": ""}

    def figure(self, name: str, drawn: Drawing | Axes, caption: str = "") -> None:
        """A figure, which `write` also saves under this name."""
        drawing = drawn.figure if isinstance(drawn, Axes) else drawn
        if not isinstance(drawing, Drawing):
            raise TypeError("a page takes figures made by new_axes or as a Drawing")
        files = drawing.files(dict.fromkeys(["png", *self.formats]))
        saved = {kind: f"{safe_name(name)}.{kind}" for kind in self.formats}
        self._files |= {file: files[kind] for kind, file in saved.items()}
        self._blocks.append(
            {
                "kind": "figure",
                "name": name,
                "data": base64.b64encode(files["png"]).decode(),
                "caption": caption,
                "links": {k: quote(f) for k, f in saved.items() if tuple(saved) != ("png",)},
            }
        )

    def trends(self, trends: Trends) -> None:
        """Trends to zoom and read. A page that has any takes the width of the window."""
        self._blocks.append({"kind": "trends", "data": trends.data()})

    @contextmanager
    def folded(self, summary: str) -> Iterator[None]:
        """The blocks added inside are folded away."""
        self._blocks.append({"kind": "fold", "summary": summary})
        yield
        self._blocks.append({"kind": "unfold"})

    def html(self, figures: str | None = None) -> str:
        """The page. `figures` is the relative address of the folder with its figures' files."""
        environment = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        interactive = any(block["kind"] == "trends" for block in self._blocks)
        return environment.get_template("page.html.j2").render(
            title=self.title,
            subtitle=self.subtitle,
            blocks=self._blocks,
            figures=figures,
            bokeh=packed_bokeh() if interactive else "",
            asset=asset,
            trend_script=trend_script,
        )

    def write(self, path: Path, figures: Path | None = None) -> None:
        """Write the page, and its figures as files if given a folder for them."""
        address = None
        if figures is not None:
            figures.mkdir(parents=True, exist_ok=True)
            for name, content in self._files.items():
                (figures / name).write_bytes(content)
            if figures.is_relative_to(path.parent):
                address = quote(figures.relative_to(path.parent).as_posix())
        write_text(path, self.html(address))
