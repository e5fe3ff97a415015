"""What every package needs, and has nothing to do with sound. Standard library only."""

__all__ = [
    "clock_time",
    "command_line",
    "errors",
    "files",
    "messages",
    "spreadsheet",
    "tables",
    "toml_file",
]
