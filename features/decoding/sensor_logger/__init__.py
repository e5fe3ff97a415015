"""The zip that the Sensor Logger app exports, and the pauses in it."""
