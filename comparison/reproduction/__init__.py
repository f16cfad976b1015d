"""The figures of arXiv 2003.02240, some of our own, and verdicts on its claims."""
