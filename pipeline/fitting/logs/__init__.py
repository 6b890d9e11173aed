"""Reads logs of failures and repairs, in the layouts in which people keep them."""
