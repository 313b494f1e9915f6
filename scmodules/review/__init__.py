"""What lets an operator judge the results: scores, figures and the report."""
