"""From rows of cells to named columns: headers, units, a column per year, code lists."""
