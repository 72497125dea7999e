"""Could drift, eyes, muscle or attention explain a score? Each has a signal that is tested.

``signals`` makes those signals, ``evidence`` tests them, and ``checks`` judges what they show.
"""
