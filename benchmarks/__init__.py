"""`make bench`: uitstoot beside other ways to do its arithmetic."""
