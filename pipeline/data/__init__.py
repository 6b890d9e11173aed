"""A lessor's own files: failure logs, repair times and contracts. A sweep loads none of this."""
