"""The methods and the work around them. Nothing here knows Prefect."""
