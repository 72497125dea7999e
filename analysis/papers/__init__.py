"""Each paper's analysis: a function a method, and ``SECTIONS``, which make its tables."""
