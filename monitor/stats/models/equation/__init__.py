"""A model of the user's own: a mean value function, given as text."""

from monitor.stats.models.equation.arithmetic import read_equation
from monitor.stats.models.equation.custom import Custom

__all__ = ["Custom", "read_equation"]
