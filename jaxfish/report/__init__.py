"""Results for people: plain-words summaries, plots and the HTML report."""
