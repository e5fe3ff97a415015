"""The learned description of sound: a small encoder, the onsets that it marks, and sequences."""
