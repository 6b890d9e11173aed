"""From a lessor's logs to estimates and scenarios, for `leasepm.fit`."""
