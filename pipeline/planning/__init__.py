"""From uncertain parameters to the dates of PM, for `leasepm.plan`."""
