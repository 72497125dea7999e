"""Which tests are slow. `python run.py test --quick` runs all the others.

A test is slow if it uses one of SLOW_FIXTURES, even through another fixture. Any other test that
takes more than a few seconds carries `@pytest.mark.slow`, and a quick run names those that lack it.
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

LONGEST_QUICK_SECONDS = 8

SHARED_ANALYSIS_TIMEOUT_SECONDS = 900
"""The longest needs a core for 100 s, shares it, and may first wait for another worker's."""
