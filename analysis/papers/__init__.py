"""The five papers' analyses, as numbers.

Each paper is a package, with its decoders in ``methods.py`` and the numbers behind its tables and
figures in ``findings.py``. Its ``__init__.py`` lists them in three tables:

``METHODS``: for each name that ``--method`` takes, the function that builds that method.
``FINDINGS``: the function that computes each table or figure, by its name in messages.
``PUBLISHED``: the paper's own score for each method, in words.
"""
