"""The parts of docs/make_results.py. They use only pvbench's public functions."""
