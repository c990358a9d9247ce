"""Layouts and weights from other tools."""

from sparsebeam.formats.layouts.reader import TABLE_OPTIONS, read_table
from sparsebeam.formats.layouts.site_table import SiteTable

__all__ = ["TABLE_OPTIONS", "SiteTable", "read_table"]
