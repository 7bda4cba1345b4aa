"""Files to cells: text, workbooks and Parquet, their headers, numbers and dates."""
