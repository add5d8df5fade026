"""The stages that the flows run as tasks. Each joins a method to the inputs of a year, or to the buckets."""
