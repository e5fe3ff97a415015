"""What a listener may answer beside the model's labels. The store and the model both read it."""

CANNOT_TELL = "cannot tell"
