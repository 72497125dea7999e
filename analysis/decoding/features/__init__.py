"""What the default decoders make of each trial before any label is seen."""
