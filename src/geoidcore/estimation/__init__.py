"""The one stochastic model of the residual gravity: its components, priors, likelihood, solution and errors.

    r = L[T] + Xβ + e

T is the field that the floor leaves, β are biases and other parameters with priors, and e are the errors of the
observations. docs/methods-errors.md states the model. `estimate.py` is the place to start reading.
"""
