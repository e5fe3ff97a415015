"""Real sensors and microphones."""
