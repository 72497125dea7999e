"""Which tests are slow, and the order in which the workers are given them.

`python run.py test --quick` runs all but the slow ones. A test is slow if it uses one of
SLOW_FIXTURES, even through another fixture. Any other test that takes more than a few seconds
carries `@pytest.mark.slow`, and a quick run names those that lack it.
"""

SHARED_ANALYSES = {"full_results", "short_study", "public_results"}

SLOW_FIXTURES = {
    # Whole analyses, and long recordings.
    *SHARED_ANALYSES,
    "no_pictures",
    "public_data",
    "full_run",
    "calibrate",
    # Windows, live runs and other Pythons.
    "screen",
    "display",
    "qt_display",
    "photos",
    "bare_python",
    "project",
}

FIXTURES_OF_A_FILE = {"photos", "calibrate", "data", "short_run", "complete_run", "good_run"}
"""Each worker would make these again, so the tests of one file that use them go to one worker."""

LONGEST_QUICK_SECONDS = 8

SHARED_ANALYSIS_TIMEOUT_SECONDS = 900
"""The longest needs a core for 100 s, shares it, and may first wait for another worker's."""


def in_running_order(tests):
    """Return the tests in an order that keeps both cores busy to the end.

    Analyses compute and live runs mostly wait, so the two kinds are mixed evenly. The shared
    analyses, which are the longest, start in the first half. The quick tests come last, and fill
    the time until the last slow one ends.
    """
    shared, analyses, others, quick = [], [], [], []
    for test in tests:
        if not test.get_closest_marker("slow"):
            quick.append(test)
        elif SHARED_ANALYSES & set(test.fixturenames):
            shared.append(test)
        elif test.nodeid.startswith("tests/analysis/"):
            analyses.append(test)
        else:
            others.append(test)
    due = {}
    for kind, ends_at in ((shared, 0.5), (analyses, 1.0), (others, 0.8)):
        for place, test in enumerate(kind):
            due[test] = ends_at * place / len(kind)
    return [*sorted(due, key=due.get), *quick]
