"""What is learnt from a forcing or a model run: checks, reports, scores and fits."""
