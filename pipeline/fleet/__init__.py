"""One calendar of PM for all the contracts of a lessor, for `leasepm.plan_fleet`."""
