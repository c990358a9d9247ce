"""The description of the keys, as the page is sent it: each with the kind of control that its form calls for."""

import re
from typing import Any

from sparsebeam.app.edits.alternatives import ALTERNATIVES
from sparsebeam.app.edits.shorthand import main_key
from sparsebeam.app.edits.typed import forms_of
from sparsebeam.model.keys.forms import Choice, File, Flag, Form, Length, ListOf, Number, Numbers, Whole, number_in
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.model.keys.table import Key, inner_table, without_markup

_UPLOAD_KINDS = {"calibration": "sites"}  # which share a limit on size
_HALF_ROW_LETTERS = 15


def form_description() -> list[dict[str, Any]]:
    return [_described(key) for key in SPECIFICATION.keys]


def _described(key: Key) -> dict[str, Any]:
    about = {
        "name": key.name,
        "label": key.label,
        "meaning": key.plain_meaning,
        "default": without_markup(key.default),
        "group": key.group,
        "isRequired": key.is_required,
    }
    table = inner_table(key.form)
    if table is None or not table.keys:
        return about | _control(forms_of(key.form))
    alternatives = ALTERNATIVES.get(key.name)
    return about | {
        "kind": "tables" if isinstance(key.form, ListOf) else "table",
        "keys": [_described(one) for one in table.keys],
        "mainKey": main_key(key),
        "alternatives": alternatives
        and {
            "label": alternatives.label,
            "meaning": alternatives.meaning,
            "options": [{"value": name, "label": option.label} for name, option in alternatives.options.items()],
        },
    }


def _control(forms: tuple[Form, ...]) -> dict[str, Any]:
    """A list that has a `hint` also takes what is typed."""
    number = next(filter(None, map(number_in, forms)), None)
    unit = number.unit if isinstance(number, Number) else ""
    typed = {
        "kind": "text",
        "unit": "λ" if unit == Length.unit else unit,
        "isLength": isinstance(number, Length),
        "hint": _hints(forms),
        "isWide": any(map(_is_long, forms)),
    }
    match forms:
        case (Flag(),):
            return {"kind": "list", "options": [{"value": True, "label": "yes"}, {"value": False, "label": "no"}]}
        case (Choice(options=options), *others):
            listed = [{"value": option, "label": option} for option in options]
            other = ("a number…" if isinstance(others[0], Number) else "another…") if others else ""
            return typed | {
                "kind": "list",
                "options": listed,
                "other": other,
                "isWide": max(map(len, options)) > _HALF_ROW_LETTERS,
            }
        case (*_, File(holds=holds)):
            upload = {"kind": _UPLOAD_KINDS.get(holds, holds), "isMultiple": len(forms) > 1}
            return typed | {"kind": "file", "upload": upload, "isWide": True}
    return typed


def _is_long(form: Form) -> bool:
    """Whether it is a point in space, or a list of more than numbers."""
    return isinstance(form, ListOf) and (form.most == 3 or not isinstance(form.item, Number | Whole))


def _hints(forms: tuple[Form, ...]) -> str:
    """Of a key that may be a plain number, the other forms follow an "or"."""
    return " or ".join(_hint(form) for form in forms if form is forms[0] or _hint(form)).strip()


def _hint(form: Form) -> str:
    """What to type, where that is more than one number."""
    match form:
        case Choice(options=(word,)):
            return word
        case Numbers(item=Number(unit=unit)) if not unit.startswith("dB"):
            return "from, to"
        case ListOf(item=ListOf() as point):
            return f"{_hint(point)}; …"
        case ListOf(wanted=wanted, most=2 | 3) if named := re.search(r"\[(.*?)\]", wanted):
            return named[1].replace("along ", "")
        case ListOf(most=2):
            return ""
        case ListOf():
            return "a list"
    return ""
