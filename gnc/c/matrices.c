/* The little linear algebra that the Python takes from numpy. */
#include "internal.h"

#define SWEEPS 8 /* of Jacobi's method, which needs about five */

void hk_identity(double matrix[6][6]) {
    for (int i = 0; i < 6; i++) clear(matrix[i], 6), matrix[i][i] = 1.0;
}

/* x' M x, for a symmetric M that is given by its upper triangle. */
double hk_quadratic(const double *triangle, const double *x, int size) {
    double sum = 0.0;
    for (int i = 0; i < size; triangle += size - i, i++)
        sum += x[i] * (2.0 * dot(triangle, x + i, size - i) - triangle[0] * x[i]);
    return sum;
}

/* In place, by Gauss and Jordan. With no pivoting: each matrix here is a transition over a short time. */
bool hk_invert(double matrix[6][6]) {
    const int size = 6;
    for (int k = 0; k < size; k++) {
        const double pivot = matrix[k][k];
        if (!(fabs(pivot) > 0.0)) return false;
        matrix[k][k] = 1.0;
        for (int j = 0; j < size; j++) matrix[k][j] /= pivot;
        for (int i = 0; i < size; i++) {
            if (i == k) continue;
            const double times = matrix[i][k];
            matrix[i][k] = 0.0;
            add(matrix[i], -times, matrix[k], size);
        }
    }
    return true;
}

static void rotate(double *a, double *b, double cosine, double sine) {
    const double first = *a;
    *a = cosine * first - sine * *b;
    *b = sine * first + cosine * *b;
}

/* The rising eigenvalues of a symmetric matrix, which is spoiled, and its eigenvectors as rows. */
void hk_modes(double matrix[3][3], double values[3], double vectors[3][3]) {
    double found[3][3] = {{1.0, 0.0, 0.0}, {0.0, 1.0, 0.0}, {0.0, 0.0, 1.0}};
    for (int turn = 0; turn < 3 * SWEEPS; turn++) {
        const int p = turn % 3, q = (p + 1) % 3;
        if (fabs(matrix[p][q]) <= 1e-18 * (fabs(matrix[p][p]) + fabs(matrix[q][q]))) continue;
        const double ratio = 0.5 * (matrix[q][q] - matrix[p][p]) / matrix[p][q];
        const double tangent = copysign(1.0, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1.0));
        const double cosine = 1.0 / sqrt(tangent * tangent + 1.0), sine = tangent * cosine;
        for (int i = 0; i < 3; i++) rotate(&matrix[i][p], &matrix[i][q], cosine, sine);
        for (int i = 0; i < 3; i++) rotate(&matrix[p][i], &matrix[q][i], cosine, sine);
        for (int i = 0; i < 3; i++) rotate(&found[p][i], &found[q][i], cosine, sine);
    }
    int order[3] = {0, 1, 2};
    for (int pass = 0; pass < 3; pass++) {
        const int i = pass % 2, low = order[i], high = order[i + 1];
        if (matrix[high][high] < matrix[low][low]) order[i] = high, order[i + 1] = low;
    }
    for (int i = 0; i < 3; i++) {
        values[i] = matrix[order[i]][order[i]];
        copy(vectors[i], found[order[i]], 3);
    }
}

/* P becomes F P F', where F is the identity but for the corner that `slope` gives. */
void hk_carry(double slope[6][7], hk_belief *belief) {
    double(*covariance)[HK_SIZE] = belief->covariance, half[6][HK_SIZE];
    for (int i = 0; i < 6; i++) apply(half[i], (double *)covariance, belief->size, HK_SIZE, slope[i], 7);
    for (int j = 6; j < belief->size; j++)
        for (int i = 0; i < 6; i++) covariance[i][j] = covariance[j][i] = half[i][j];
    for (int i = 0; i < 6; i++)
        for (int j = 0; j <= i; j++) covariance[i][j] = covariance[j][i] = dot(half[i], slope[j], 7);
}

/* Adds M S M' to a 6 x 6 covariance, or S itself with no M. Each comes with the length of its rows. */
void hk_add_carried(double matrix[6][6], const double *spread, int spread_row, double *covariance, int row) {
    for (int i = 0; i < 6; i++) {
        double line[6];
        if (!matrix) {
            add(covariance + i * row, 1.0, spread + i * spread_row, 6);
            continue;
        }
        apply(line, spread, 6, spread_row, matrix[i], 6);
        for (int j = 0; j <= i; j++) covariance[j * row + i] = covariance[i * row + j] += dot(line, matrix[j], 6);
    }
}
