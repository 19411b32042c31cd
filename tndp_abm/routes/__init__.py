"""Designing routes: which stops each line serves, and in what order.

annealing   the search, in plain Python. Start reading here
benchmark   the literature's problem, and the same search compiled for it
city        redrawing a scenario's lines
lanes       the vector instructions that both use
"""
