"""Figures, tables, wording and page templates."""
