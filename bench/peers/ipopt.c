/* Solves a program of bench/program.go with Ipopt, told that it is a quadratic one, to a tolerance of 1e-4.
 * Usage: ipopt PROGRAM ANSWER */

#include <IpStdCInterface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static int columns, rows, entries, equalities, *starts, *indexes;
static double *values, *cost, *curvature;

static void *take(FILE *file, size_t size, int count) {
  void *data = malloc(size * count + 1);
  if (!file || !data || fread(data, size, count, file) != (size_t)count) {
    fputs("cannot read the program\n", stderr);
    exit(1);
  }
  return data;
}

static Bool objective(Index n, Number *x, Bool fresh, Number *value, UserDataPtr user) {
  *value = 0;
  for (int j = 0; j < n; j++) *value += x[j] * (cost[j] + curvature[j] / 2 * x[j]);
  return TRUE;
}

static Bool gradient(Index n, Number *x, Bool fresh, Number *slope, UserDataPtr user) {
  for (int j = 0; j < n; j++) slope[j] = cost[j] + curvature[j] * x[j];
  return TRUE;
}

static Bool constraints(Index n, Number *x, Bool fresh, Index m, Number *use, UserDataPtr user) {
  memset(use, 0, m * sizeof *use);
  for (int j = 0; j < n; j++)
    for (int k = starts[j]; k < starts[j + 1]; k++) use[indexes[k]] += values[k] * x[j];
  return TRUE;
}

static Bool jacobian(Index n, Number *x, Bool fresh, Index m, Index count, Index *row, Index *column, Number *out,
                     UserDataPtr user) {
  if (out) {
    memcpy(out, values, count * sizeof *out);
    return TRUE;
  }
  for (int j = 0; j < n; j++)
    for (int k = starts[j]; k < starts[j + 1]; k++) row[k] = indexes[k], column[k] = j;
  return TRUE;
}

static Bool hessian(Index n, Number *x, Bool fresh, Number factor, Index m, Number *duals, Bool freshDuals, Index count,
                    Index *row, Index *column, Number *out, UserDataPtr user) {
  for (int j = 0; j < n; j++) {
    if (out) out[j] = factor * curvature[j];
    else row[j] = column[j] = j;
  }
  return TRUE;
}

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  FILE *file = fopen(argv[1], "rb");
  int *sizes = take(file, sizeof(int), 4);
  columns = sizes[0], rows = sizes[1], entries = sizes[2], equalities = sizes[3];
  values = take(file, sizeof(double), entries);
  cost = take(file, sizeof(double), columns);
  curvature = take(file, sizeof(double), columns);
  double *upper = take(file, sizeof(double), columns), *bound = take(file, sizeof(double), rows);
  starts = take(file, sizeof(int), columns + 1);
  indexes = take(file, sizeof(int), entries);
  double *lower = calloc(columns, sizeof(double)), *least = calloc(rows, sizeof(double));
  double *answer = calloc(columns + 1, sizeof(double));
  for (int i = 0; i < rows; i++) least[i] = i < equalities ? bound[i] : -1e20;

  double began = seconds();
  IpoptProblem problem = CreateIpoptProblem(columns, lower, upper, rows, least, bound, entries, columns, 0, objective,
                                            constraints, gradient, jacobian, hessian);
  AddIpoptNumOption(problem, "tol", 1e-4);
  AddIpoptIntOption(problem, "print_level", 0);
  AddIpoptStrOption(problem, "sb", "yes");
  AddIpoptStrOption(problem, "mu_strategy", "adaptive");
  AddIpoptStrOption(problem, "hessian_constant", "yes");
  AddIpoptStrOption(problem, "jac_c_constant", "yes");
  AddIpoptStrOption(problem, "jac_d_constant", "yes");
  int status = IpoptSolve(problem, answer + 1, NULL, NULL, NULL, NULL, NULL, NULL);
  answer[0] = seconds() - began;
  if (status != Solve_Succeeded && status != Solved_To_Acceptable_Level) {
    fprintf(stderr, "Ipopt ended with status %d\n", status);
    return 1;
  }
  file = fopen(argv[2], "wb");
  return !file || fwrite(answer, sizeof(double), columns + 1, file) != (size_t)columns + 1 || fclose(file);
}
