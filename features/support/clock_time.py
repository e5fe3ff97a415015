"""A time within a recording, as a player shows it."""


def clock_time(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s, 2), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:05.2f}"
