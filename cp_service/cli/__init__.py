"""The `coughsure` command. Heavy imports wait inside each command, so `--help` is instant."""

__all__ = ["main"]
