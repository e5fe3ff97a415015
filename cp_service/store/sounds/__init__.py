"""What was heard, and when: clips, events, and the time that was monitored."""
