"""The taps of filters: as columns of a table, or in a file of their own beside it."""

from pathlib import Path

_BESIDE = {"elements.csv": "filters.csv"}


def filters_beside(table: Path) -> Path:
    """Where the filters of a table of elements are kept: filters.csv for elements.csv, and else NAME-filters.csv."""
    return table.with_name(_BESIDE.get(table.name, f"{table.stem}-filters.csv"))
