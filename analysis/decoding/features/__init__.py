"""What the default decoders make of each trial.

No trial's features depend on its own label. Labels are read in one place: ``shares_differ`` counts
each class in each run, to choose how all the runs are centred.
"""
