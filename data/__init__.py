"""The parameters and the reports' printed figures, which ship with the product."""
