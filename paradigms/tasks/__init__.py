"""One module per paradigm. Each defines ``PARADIGM``; its file name gives its name."""
