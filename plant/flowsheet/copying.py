"""Saves a flowsheet so that it no longer depends on where it was."""

from pathlib import Path

from ...core.catalog import locate, shipped
from ...core.output import write_text
from ...core.yaml_files.documents import Document, dump_yaml, read_document
from ..sizes.sieve_analysis import SieveAnalysis
from .layout import Layout
from .mills import SagMillUnit


def copy_flowsheet(document: Document, path: Path) -> None:
    """Write it to `path`, with its sieve tables inside it and the user's own plants beside it."""
    layout = Layout(document)
    file, changes = layout.file, dict[str, object]()
    plants = {
        f"units.{n}.plant": u.plant for n, u in file.units.items() if isinstance(u, SagMillUnit)
    }
    if file.primary is not None:
        plants["primary"] = file.primary
    ours = {item.path for item in shipped("plant").values()}
    for index, (key, name) in enumerate(plants.items(), start=1):
        source = locate(name, "plant", beside=layout.folder)
        if source not in ours:
            changes[key] = copy = f"{path.stem}-mill-{index}.yaml"
            write_text(path.with_name(copy), dump_yaml(read_document(source).data))
    for name, feed in file.feeds.items():
        if isinstance(feed.sizes, SieveAnalysis):
            changes[f"feeds.{name}.sizes"] = feed.sizes.model_dump(exclude_defaults=True)
    write_text(path, dump_yaml(document.with_overrides(changes).data))
