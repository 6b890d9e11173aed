"""The Hydra configuration, found as ``pkg://leasepm.conf``."""
