"""The five papers' analyses, as numbers.

Each paper is a package, with its decoders in ``methods.py`` and the numbers behind its tables and
figures in ``findings.py``. Its ``__init__.py`` lists them in three tables:

``METHODS``: for each name that ``--method`` takes, the function that builds that method.
``FINDINGS``: the function of each finding, under the name that progress and warnings call it by.
``PUBLISHED``: the paper's own score for each method, in words.
"""
