"""One module a paradigm. Each defines ``PARADIGM``; its file name gives its name."""
