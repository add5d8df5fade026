"""From bytes to rows of cells: archives, encodings, CSV, Excel, JSON and Parquet."""
