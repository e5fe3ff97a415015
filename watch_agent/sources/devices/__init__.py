"""Real sensors and microphones."""

__all__ = ["iio", "soundcard", "termux_microphone", "termux_sensor"]
