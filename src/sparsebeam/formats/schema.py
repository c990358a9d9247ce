"""The JSON Schema of a specification, with which editors complete and check a file as it is typed."""

import math
from typing import Any

from sparsebeam.formats.units import HERTZ, METRES
from sparsebeam.model.keys import forms
from sparsebeam.model.keys.specification import SPECIFICATION
from sparsebeam.model.keys.table import Key, Table, without_markup

Schema = dict[str, Any]

_NUMBER = r"[-+−]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"


def json_schema() -> Schema:
    """It holds each key's own form. What keys mean together is checked when the file is read."""
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A sparsebeam specification"}
    with_units = {"length": _with_unit(METRES), "frequency": _with_unit(HERTZ)}
    return heading | _of_form(SPECIFICATION) | {"definitions": with_units}


def _of_key(key: Key) -> Schema:
    default = f". Default: {without_markup(key.default)}" if key.default else ""
    return {"title": key.label, "description": f"{key.plain_meaning}{default}."} | _of_form(key.form)


def _of_form(form: forms.Form) -> Schema:
    match form:
        case Table(keys=()):
            return {"type": "object"}
        case Table():
            required = [key.name for key in form.keys if key.is_required]
            properties = {key.name: _of_key(key) for key in form.keys}
            table = {"type": "object", "properties": properties, "additionalProperties": False}
            return table | ({"required": required} if required else {})
        case forms.Either():
            return {"anyOf": [_of_form(one) for one in form.forms]}
        case forms.ListOf():
            return _list(form.item, form.least, form.most)
        case forms.Numbers():
            return {"anyOf": [_of_form(form.item), _list(form.item, 1, form.most)]}
        case forms.Quantity():
            kind = "length" if isinstance(form, forms.Length) else "frequency"
            return {"anyOf": [_number(form), {"$ref": f"#/definitions/{kind}"}]}
        case forms.Number():
            return _number(form)
        case forms.Whole():
            return {"type": "integer", "minimum": form.low, "maximum": form.high}
        case forms.Choice():
            return {"enum": list(form.options)}
        case forms.Text():
            return {"type": "string"}
        case forms.Flag():
            return {"type": "boolean"}
    raise TypeError(f"{form} has no schema")


def _list(item: forms.Form, least: int, most: int | None) -> Schema:
    return {"type": "array", "items": _of_form(item), "minItems": least} | ({"maxItems": most} if most else {})


def _number(form: forms.Number) -> Schema:
    bounds = {"exclusiveMinimum": 0} if form.is_positive else {"minimum": form.low, "maximum": form.high}
    return {"type": "number"} | {name: bound for name, bound in bounds.items() if math.isfinite(bound)}


def _with_unit(units: dict[str, Any]) -> Schema:
    # A schema's patterns have no switch for case. The micro sign is read as the Greek letter.
    letters = {letter: f"[{letter}{letter.upper()}]" for unit in units for letter in unit if letter.isalpha()}
    spelt = ("".join((letters | {"μ": "[μµ]"}).get(letter, letter) for letter in unit) for unit in units)
    return {"type": "string", "pattern": rf"^\s*{_NUMBER}\s*({'|'.join(spelt)})?\s*$"}
