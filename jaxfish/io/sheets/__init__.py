"""Any table, however it was saved: its cells, headers, numbers and dates."""
