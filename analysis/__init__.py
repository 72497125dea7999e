"""From a recording to a report. Needs no display. ``analysis.pipeline`` joins the parts."""
