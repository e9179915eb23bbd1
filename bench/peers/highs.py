"""Solves a program of bench/program.go with HiGHS, leaving out its quadratic terms.

Usage: highs.py PROGRAM ANSWER METHOD
"""

import sys
import time

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix


def main(program_path: str, answer_path: str, method: str) -> None:
    with open(program_path, "rb") as file:
        columns, rows, entries, equalities = (int(n) for n in np.fromfile(file, "<i4", 4))
        values, cost, _curvature, upper, bound = (
            np.fromfile(file, "<f8", count) for count in (entries, columns, columns, columns, rows)
        )
        starts, indexes = (np.fromfile(file, "<i4", count) for count in (columns + 1, entries))
    matrix = csc_matrix((values, indexes, starts), shape=(rows, columns)).tocsr()
    limits, needs = matrix[equalities:], matrix[:equalities]
    ranges = np.column_stack((np.zeros(columns), upper))

    began = time.perf_counter()
    result = linprog(cost, limits, bound[equalities:], needs, bound[:equalities], ranges, method=method)
    seconds = time.perf_counter() - began
    if not result.success:
        sys.exit(result.message)
    np.concatenate(([seconds], result.x)).astype("<f8").tofile(answer_path)


if __name__ == "__main__":
    main(*sys.argv[1:])
