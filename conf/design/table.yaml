# A list of cases, one lease a row. `grid` fixes the parameters that have no column.
name: table
file: null  # CSV, xlsx, or the store of another table
