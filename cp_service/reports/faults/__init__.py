"""What is said of time in which a device could not hear, or had the wrong clock."""

__all__ = ["clock_faults", "device_faults", "interruptions"]
