"""The simulated participant, live over LSL or on a virtual clock."""
