"""A lessor's own files: failure logs, repair times and contract tables. A sweep loads none of it."""
