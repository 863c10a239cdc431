"""Finds the table in a sheet, among its titles and footnotes, and turns a wide one into a long one."""
