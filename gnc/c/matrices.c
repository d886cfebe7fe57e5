/* The little linear algebra that the Python takes from numpy. */
#include "internal.h"

#define SWEEPS 8 /* of Jacobi's method, which needs about five */

void hk_identity(double *matrix, int size) {
    memset(matrix, 0, (size_t)(size * size) * sizeof *matrix);
    for (int i = 0; i < size; i++) matrix[i * size + i] = 1.0;
}

void hk_symmetric(const double *triangle, int size, double *matrix) {
    for (int i = 0; i < size; i++)
        for (int j = i; j < size; j++) matrix[i * size + j] = matrix[j * size + i] = *triangle++;
}

/* x' M x, for a symmetric M that is given by its upper triangle. */
double hk_quadratic(const double *triangle, const double *x, int size) {
    double sum = 0.0;
    for (int i = 0; i < size; triangle += size - i, i++)
        sum += x[i] * (2.0 * dot(triangle, x + i, size - i) - triangle[0] * x[i]);
    return sum;
}

/* In place, by Gauss and Jordan. With no pivoting: each matrix here is positive definite, or near the identity. */
bool hk_invert(double matrix[6][6], int size) {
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

/* How many of the filter's states have any variance. Biases that are known to be none cost no time. */
int hk_in_use(double covariance[HK_SIZE][HK_SIZE]) {
    int size = HK_SIZE;
    while (size > STATE_BIAS && !covariance[size - 1][size - 1]) size--;
    return size;
}

/* P becomes F P F', where F is the identity but for its first rows, which `matrix` gives. */
void hk_carry(const double *matrix, int rows, int columns, double covariance[HK_SIZE][HK_SIZE]) {
    const int size = hk_in_use(covariance);
    double line[7];
    for (int j = 0; j < size; j++) {
        for (int k = 0; k < columns; k++) line[k] = covariance[k][j];
        for (int i = 0; i < rows; i++) covariance[i][j] = dot(matrix + i * columns, line, columns);
    }
    for (int i = 0; i < size; i++) {
        copy(line, covariance[i], columns);
        for (int j = 0; j < rows; j++) covariance[i][j] = dot(matrix + j * columns, line, columns);
    }
}
