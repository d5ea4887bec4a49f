"""Failures of the TROPICO-R 1500 telephone switch.

From Kanoun, Bastos Martini and Moreira de Souza, "A method for software reliability analysis and
prediction: application to the TROPICO-R switching system", IEEE TSE 17(4), 1991.
The counts are the paper's. The copy in Lyu's handbook differs slightly in periods 62 to 65.
"""

# fmt: off
# Failures in each of 81 ten-day periods.
COUNTS = (
    7, 1, 28, 9, 15, 14, 8, 16, 8, 9, 5, 14, 5, 3, 3, 8, 14, 7, 9, 13, 4, 14, 9, 23, 11, 20, 6,
    3, 6, 5, 4, 1, 8, 7, 2, 4, 1, 14, 4, 3, 5, 2, 4, 11, 6, 0, 5, 3, 2, 1, 0, 3, 0, 0,
    1, 5, 5, 2, 7, 6, 1, 3, 2, 1, 9, 11, 3, 5, 6, 2, 0, 0, 1, 1, 1, 0, 0, 1, 0, 0, 1,
)
# Days between the last 34 failures, for an average site.
INTERVALS = (
    14, 14, 0, 0, 14, 14, 42, 0, 0, 14, 0, 0, 42, 42, 14, 0, 90,
    15, 0, 15, 0, 120, 15, 90, 0, 0, 0, 90, 30, 420, 180, 90, 555, 480,
)
# fmt: on
