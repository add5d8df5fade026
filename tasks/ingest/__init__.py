"""From files to validated frames. A file passes through format, layout and values, and a large one on to store."""
