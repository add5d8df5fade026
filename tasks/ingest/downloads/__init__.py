"""Downloads of RDW's and CBS's open data."""
