"""Plant one cause in EEG with random labels, and count how often the verdict names it.

The cause is muscle, eyes or posterior alpha, which must be doubted, or a sensorimotor rhythm, which
must not. The controls' rules were developed on the seeds below 20,000.
"""
