"""What people type and read: numbers, units, money, options, progress and warnings."""
