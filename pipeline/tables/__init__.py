"""Reads and writes CSV files and workbooks. It knows nothing of leases."""
