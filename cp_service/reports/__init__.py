"""What people read, as plain data: totals, nights, treatments, faults and exports."""
