"""What people do with inputs and results: check, explain, diff, verify, report and export."""
