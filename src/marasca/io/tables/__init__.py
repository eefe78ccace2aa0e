"""Reading text, xlsx and Parquet files as tables of cells and numbers. Start with `opening.open_table`."""
