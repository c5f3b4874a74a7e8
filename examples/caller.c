/* Calls an exported library from C, at the point on the command line. */

/*     littoral export bubble.m --axis s=lin:-20:20:200 -o masters.c
 *     cc -O2 -march=native caller.c masters.c -lm -o caller
 *     ./caller 7.5 0
 */

#include <complex.h>
#include <stdio.h>
#include <stdlib.h>

#include "masters.h"

int main(int count, char **words) {
    double point[2 * MASTERS_VARIABLES], errors[MASTERS_MASTERS][MASTERS_ORDERS];
    double complex values[MASTERS_MASTERS][MASTERS_ORDERS];

    if (count != 1 + 2 * MASTERS_VARIABLES) {
        fprintf(stderr, "usage: %s", words[0]);
        for (int v = 0; v < MASTERS_VARIABLES; v++)
            fprintf(stderr, " Re(%s) Im(%s)", masters_variable_name(v), masters_variable_name(v));
        fprintf(stderr, "\n");
        return 2;
    }
    for (int k = 0; k < 2 * MASTERS_VARIABLES; k++) {
        char *end;
        point[k] = strtod(words[1 + k], &end);
        if (end == words[1 + k] || *end) {
            fprintf(stderr, "%s is not a number\n", words[1 + k]);
            return 2;
        }
    }

    int status = masters_evaluate(point, (double *)values, (double *)errors);
    if (status != MASTERS_ACCURATE) fprintf(stderr, "status %d: %s\n", status, masters_status_text(status));
    if (status != MASTERS_ACCURATE && status != MASTERS_INACCURATE) return 1;

    for (int i = 0; i < MASTERS_MASTERS; i++)
        for (int k = 0; k < MASTERS_ORDERS; k++)
            printf("%-12s %3d %24.16e %24.16e %9.1e\n", masters_master_name(i), MASTERS_LOWEST_ORDER + k,
                   creal(values[i][k]), cimag(values[i][k]), errors[i][k]);
    return 0;
}
