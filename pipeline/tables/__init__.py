"""Reads and writes CSV files and workbooks. It knows nothing of leases.

`sheet.read_sheet` finds a table and its columns, and leaves the cells as they are. `numbers`,
`dates`, `durations` and `currencies` interpret columns, and record each bad cell in the sheet, so
that `Sheet.raise_problems` can name them all at once. `table_output` writes tables.
"""
