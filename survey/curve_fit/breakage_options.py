"""From a user's options to the forms and criterion of a breakage fit, and back into words."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import InputError
from ...plant.equipment.kinetics import BREAKAGE_COUNTS, MAX_MIXERS
from .breakage_fit import CRITERIA, Criterion, Forms
from .constants import chosen
from .findbs import read_matrix_file
from .grinding_data import GrindingData

_SELECTION_COUNTS = {"polynomial": (2, 3, 4), "hump": (4,)}


def criterion_from(name: str | int, error_model: Sequence[float] | None) -> Criterion:
    """A criterion by name, or by the number that FINDBS gives it."""
    numbered = {str(number): word for number, word in enumerate(CRITERIA, 1)}
    word = chosen(numbered.get(str(name).strip(), name), CRITERIA, "--criterion")
    if error_model is None:
        return Criterion(word)
    if word != "weighted":
        raise InputError("--error-model: only one criterion takes it. Add --criterion weighted.")
    if len(error_model) != 2 or not (0 < error_model[0] < 100 and 0 <= error_model[1] < 100):
        raise InputError("--error-model: expected K above 0 and X of 0 or more, as in 0.2,0.05.")
    return Criterion(word, *error_model)


def forms_from(
    data: GrindingData,
    breakage_constants: int,
    selection_constants: int | None,
    selection_form: str,
    mixers: Sequence[float],
    known: str | os.PathLike[str] | None,
) -> Forms:
    """The forms that the options name."""
    form = chosen(selection_form, _SELECTION_COUNTS, "--selection-form")
    counts = _SELECTION_COUNTS[form]
    count = counts[0] if selection_constants is None else selection_constants
    if count not in counts:
        raise InputError(
            f"--selection-constants: the {form} cannot have {count}. Give 2, 3 or 4 for the "
            "polynomial, or --selection-form hump, which has 4."
        )
    classes = len(data.size_mm) + 1
    matrices = (None, None) if known is None else read_matrix_file(Path(known), classes)
    breakage = chosen(breakage_constants, BREAKAGE_COUNTS, "--breakage-constants")
    return Forms(breakage, int(count), form, _shares(mixers), *matrices)


def method_text(forms: Forms, criterion: Criterion) -> str:
    """One line that says what was fitted, and how."""
    shares = ", ".join(f"{share:.4g}" for share in forms.mixers)
    flow = f"Continuous, with {shares} of the time in mixers" if forms.mixers else "Batch"
    breakage = f"breakage of {forms.breakage_constants} constants"
    selection = f"{forms.selection_form} selection of {forms.selection_constants} constants"
    weights = f" by {criterion.threshold_pct:g} + {criterion.relative:g} M"
    return (
        f"{flow}; {breakage if forms.known_breakage is None else 'known breakage'}; "
        f"{selection if forms.known_rates is None else 'known rates'}; "
        f"criterion {criterion.name}{weights if criterion.name == 'weighted' else ''}."
    )


def _shares(mixers: Sequence[float]) -> tuple[float, ...]:
    given = tuple(float(share) for share in mixers)
    if len(given) == 1 and given[0] in range(MAX_MIXERS + 1):
        return tuple(1 / given[0] for _ in range(int(given[0])))
    valid = all(0 <= share <= 1 for share in given) and math.fsum(given) <= 1 + 1e-6
    if not valid or len(given) > MAX_MIXERS:
        raise InputError(
            "--mixers: expected shares that add up to 1 or less, as in 0.5,0.2, or a number of "
            f"equal mixers. The most is {MAX_MIXERS}."
        )
    return given
