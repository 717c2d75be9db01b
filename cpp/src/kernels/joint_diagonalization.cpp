// A sweep takes two blocks of rows at a time. The angles between them depend only on their own
// small submatrix, so they are found there first; the rest of the rows then passes through the
// registers once for all those rotations. Rotations that share no row commute, so the result is
// that of the cyclic order by rows.

#include "kernels/joint_diagonalization.hpp"

#include "myoarray/joint_diagonalization.hpp"
#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

using joint_layout::block;

template <class T>
struct Rotation {
    T cosine = 1;
    T sine = 0;
};

/// One block (Size == block) or two: their rows, and the cells of their symmetric submatrix.
template <class T, std::size_t Size>
struct Pivot {
    std::size_t rows[Size];
    T* cells[Size][Size];
    Rotation<T> rotations[block][Size];

    static constexpr bool has_pair(std::size_t p, std::size_t q) noexcept {
        return p < block && p < q && q + block >= Size && q < Size;
    }
};

template <class T>
MYOARRAY_INLINE T* cell(T* triangle, std::size_t stride, std::size_t i, std::size_t j) noexcept {
    return triangle + (i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i) * stride;
}

template <class T>
MYOARRAY_INLINE void rotate(Vec<T>& p, Vec<T>& q, Vec<T> cosine, Vec<T> sine) noexcept {
    const Vec<T> rotated = mul_add(sine, q, cosine * p);
    q = neg_mul_add(sine, p, cosine * q);
    p = rotated;
}

template <class T>
MYOARRAY_INLINE T dot(const T* x, const T* y, std::size_t length) noexcept {
    auto total = Vec<T>::zero();
    for (std::size_t i = 0; i < length; i += Vec<T>::lanes) {
        total = mul_add(Vec<T>::load(x + i), Vec<T>::load(y + i), total);
    }
    return sum(total);
}

/// Unlike std::sqrt, this is never shared with another back end by the linker.
template <class T>
MYOARRAY_INLINE T root(T value) noexcept {
    T lanes[Vec<T>::lanes];
    sqrt(Vec<T>::all(value)).store(lanes);
    return lanes[0];
}

/// The angle t that is best for one pair: 4 t is the direction of (along, across).
template <class T>
MYOARRAY_INLINE Rotation<T> best_rotation(const T* pp, const T* qq, const T* pq, std::size_t count,
                                          T tolerance, T rounding) noexcept {
    using V = Vec<T>;
    V gaps = V::zero();
    V offs = V::zero();
    V mixed = V::zero();
    for (std::size_t k = 0; k < count; k += V::lanes) {
        const V gap = V::load(pp + k) - V::load(qq + k);
        const V off = V::load(pq + k) + V::load(pq + k);
        gaps = mul_add(gap, gap, gaps);
        offs = mul_add(off, off, offs);
        mixed = mul_add(gap, off, mixed);
    }
    const T along = sum(gaps - offs);
    const T across = 2 * sum(mixed);
    // Where eigenvalues coincide, rounding errors alone would set an angle, and sweeps never end.
    const T doubt = rounding * rounding * sum(gaps + offs);
    if (across * across <= doubt && (along >= 0 || along * along <= doubt)) {
        return {};
    }
    // Halve the angle twice, each time by adding the length to x, in a form that never cancels.
    const T length = root(along * along + across * across);
    const T sign = across < 0 ? T(-1) : T(1);
    const T x = along >= 0 ? length + along : sign * across;
    const T y = along >= 0 ? across : sign * (length - along);
    const T halved = x + root(x * x + y * y);
    if (sign * y <= tolerance * halved) {
        return {};
    }
    const T norm = root(halved * halved + y * y);
    return {halved / norm, y / norm};
}

template <class T, std::size_t Size>
MYOARRAY_INLINE void rotate_submatrix(const Pivot<T, Size>& pivot, std::size_t p, std::size_t q,
                                      std::size_t count) noexcept {
    using V = Vec<T>;
    const V cosine = V::all(pivot.rotations[p][q].cosine);
    const V sine = V::all(pivot.rotations[p][q].sine);
    for (std::size_t j = 0; j < Size; ++j) {
        if (j == p || j == q) {
            continue;
        }
        T* const first = pivot.cells[p][j];
        T* const second = pivot.cells[q][j];
        for (std::size_t k = 0; k < count; k += V::lanes) {
            V x = V::load(first + k);
            V y = V::load(second + k);
            rotate(x, y, cosine, sine);
            x.store(first + k);
            y.store(second + k);
        }
    }
    T* const corner[3] = {pivot.cells[p][p], pivot.cells[p][q], pivot.cells[q][q]};
    for (std::size_t k = 0; k < count; k += V::lanes) {
        V pp = V::load(corner[0] + k);
        V pq = V::load(corner[1] + k);
        V qp = pq;
        V qq = V::load(corner[2] + k);
        rotate(pp, qp, cosine, sine);
        rotate(pq, qq, cosine, sine);
        rotate(pp, pq, cosine, sine);
        rotate(qp, qq, cosine, sine);
        pp.store(corner[0] + k);
        pq.store(corner[1] + k);
        qq.store(corner[2] + k);
    }
}

/// Finds the pivot's rotations and applies them to its submatrix; false if there are none.
/// Pairs with one sum share no row, so the processor overlaps their chains of roots.
template <class T, std::size_t Size>
bool solve(Pivot<T, Size>& pivot, std::size_t count, T tolerance, T rounding) noexcept {
    bool rotated = false;
    for (std::size_t wave = 1; wave + 1 < block + Size; ++wave) {
        for (std::size_t p = 0; p < block && p < wave; ++p) {
            if (const std::size_t q = wave - p; pivot.has_pair(p, q)) {
                pivot.rotations[p][q] =
                    best_rotation(pivot.cells[p][p], pivot.cells[q][q], pivot.cells[p][q], count,
                                  tolerance, rounding);
            }
        }
        for (std::size_t p = 0; p < block && p < wave; ++p) {
            if (const std::size_t q = wave - p;
                pivot.has_pair(p, q) && pivot.rotations[p][q].sine != 0) {
                rotate_submatrix(pivot, p, q, count);
                rotated = true;
            }
        }
    }
    return rotated;
}

/// Applies all of the pivot's rotations to `length` values of each of its rows.
template <class T, std::size_t Size>
MYOARRAY_INLINE void rotate_rows(const Pivot<T, Size>& pivot, T* const (&rows)[Size],
                                 std::size_t length) noexcept {
    using V = Vec<T>;
    for (std::size_t k = 0; k < length; k += V::lanes) {
        V x[Size];
        MYOARRAY_UNROLL
        for (std::size_t i = 0; i < Size; ++i) {
            x[i] = V::load(rows[i] + k);
        }
        MYOARRAY_UNROLL
        for (std::size_t p = 0; p < block; ++p) {
            MYOARRAY_UNROLL
            for (std::size_t q = 0; q < Size; ++q) {
                if (pivot.has_pair(p, q)) {
                    const Rotation<T>& rotation = pivot.rotations[p][q];
                    rotate(x[p], x[q], V::all(rotation.cosine), V::all(rotation.sine));
                }
            }
        }
        MYOARRAY_UNROLL
        for (std::size_t i = 0; i < Size; ++i) {
            x[i].store(rows[i] + k);
        }
    }
}

template <class T, std::size_t Size>
void rotate_matrix(const Pivot<T, Size>& pivot, T* matrix, std::size_t row_length) noexcept {
    T* rows[Size];
    for (std::size_t i = 0; i < Size; ++i) {
        rows[i] = matrix + pivot.rows[i] * row_length;
    }
    rotate_rows(pivot, rows, row_length);
}

/// Rotates what the pivot's rows hold outside its submatrix.
template <class T, std::size_t Size>
void rotate_triangle(const Pivot<T, Size>& pivot, const JointState<T>& state) noexcept {
    for (std::size_t j = 0; j < state.rows; ++j) {
        if (j / block == pivot.rows[0] / block || j / block == pivot.rows[Size - 1] / block) {
            continue;
        }
        T* rows[Size];
        MYOARRAY_UNROLL
        for (std::size_t i = 0; i < Size; ++i) {
            rows[i] = cell(state.cells, state.stride, pivot.rows[i], j);
        }
        rotate_rows(pivot, rows, state.count);
    }
}

/// Fills a tile of the submatrix with F F' - subtract; on the diagonal, only its lower half.
template <std::size_t Top, std::size_t Left, class T, std::size_t Size>
void multiply_factors(const Pivot<T, Size>& pivot, const JointState<T>& state) noexcept {
    using V = Vec<T>;
    const std::size_t length = state.rank * state.stride;
    const T* const upper = state.cells + pivot.rows[Top] * length;
    const T* const lower = state.cells + pivot.rows[Left] * length;
    T start[block][block] = {};
    for (std::size_t i = 0; i < block && state.subtracted != nullptr; ++i) {
        for (std::size_t j = 0; j < block && Left + j <= Top + i; ++j) {
            start[i][j] = -dot(state.subtracted + pivot.rows[Top + i] * state.basis_stride,
                               state.basis + pivot.rows[Left + j] * state.basis_stride, state.rows);
        }
    }
    for (std::size_t k = 0; k < state.count; k += V::lanes) {
        V total[block * block];
        MYOARRAY_UNROLL
        for (std::size_t n = 0; n < block * block; ++n) {
            total[n] = V::all(start[n / block][n % block]) * V::load(state.gains + k);
        }
        for (std::size_t at = k; at < length; at += state.stride) {
            MYOARRAY_UNROLL
            for (std::size_t n = 0; n < block * block; ++n) {
                if (Left + n % block <= Top + n / block) {
                    total[n] = mul_add(V::load(upper + n / block * length + at),
                                       V::load(lower + n % block * length + at), total[n]);
                }
            }
        }
        MYOARRAY_UNROLL
        for (std::size_t n = 0; n < block * block; ++n) {
            if (Left + n % block <= Top + n / block) {
                total[n].store(pivot.cells[Top + n / block][Left + n % block] + k);
            }
        }
    }
}

/// The pivot of the blocks that begin at rows `first` and `second`; for one block they are equal.
/// With factors, the first block's own tile is the one that the previous pivot left in `scratch`.
template <std::size_t Size, class T>
Pivot<T, Size> make_pivot(const JointState<T>& state, std::size_t first,
                          std::size_t second) noexcept {
    Pivot<T, Size> pivot;
    for (std::size_t i = 0; i < Size; ++i) {
        pivot.rows[i] = i < block ? first + i : second + i - block;
        for (std::size_t j = 0; j <= i; ++j) {
            pivot.cells[i][j] = pivot.cells[j][i] =
                state.rank == 0 ? cell(state.cells, state.stride, pivot.rows[i], pivot.rows[j])
                                : cell(state.scratch, state.stride, i, j);
        }
    }
    if (state.rank != 0) {
        multiply_factors<Size - block, Size - block>(pivot, state);
        if constexpr (Size > block) {
            multiply_factors<block, 0>(pivot, state);
        }
    }
    return pivot;
}

template <class T, std::size_t Size>
bool rotate_pivot(Pivot<T, Size> pivot, const JointState<T>& state, T tolerance,
                  T rounding) noexcept {
    if (!solve(pivot, state.count, tolerance, rounding)) {
        return false;
    }
    if (state.rank == 0) {
        rotate_triangle(pivot, state);
    } else {
        rotate_matrix(pivot, state.cells, state.rank * state.stride);
    }
    if (state.subtracted != nullptr) {
        rotate_matrix(pivot, state.subtracted, state.basis_stride);
    }
    rotate_matrix(pivot, state.basis, state.basis_stride);
    return true;
}

template <class T>
bool sweep(const JointState<T>& state, T tolerance, T rounding) noexcept {
    bool rotated = false;
    for (std::size_t i = 0; i < state.rows; i += block) {
        rotated |= rotate_pivot(make_pivot<block>(state, i, i), state, tolerance, rounding);
        for (std::size_t j = i + block; j < state.rows; j += block) {
            rotated |= rotate_pivot(make_pivot<2 * block>(state, i, j), state, tolerance, rounding);
        }
    }
    return rotated;
}

template <class T, std::size_t Size>
T energy_of_pairs(const Pivot<T, Size>& pivot, std::size_t count) noexcept {
    T total = 0;
    for (std::size_t p = 0; p < block; ++p) {
        for (std::size_t q = 0; q < Size; ++q) {
            total += pivot.has_pair(p, q) ? dot(pivot.cells[p][q], pivot.cells[p][q], count) : 0;
        }
    }
    return 2 * total;
}

template <class T>
JointEnergy<T> energy(const JointState<T>& state) noexcept {
    T diagonal = 0;
    T off_diagonal = 0;
    for (std::size_t i = 0; i < state.rows; i += block) {
        const auto pivot = make_pivot<block>(state, i, i);
        for (std::size_t p = 0; p < block; ++p) {
            diagonal += dot(pivot.cells[p][p], pivot.cells[p][p], state.count);
        }
        T in_rows = energy_of_pairs(pivot, state.count);
        for (std::size_t j = i + block; j < state.rows; j += block) {
            in_rows += energy_of_pairs(make_pivot<2 * block>(state, i, j), state.count);
        }
        off_diagonal += in_rows;
    }
    return {diagonal, off_diagonal};
}

}  // namespace

bool joint_sweep(const JointState<float>& state, float tolerance, float rounding) noexcept {
    return sweep(state, tolerance, rounding);
}

bool joint_sweep(const JointState<double>& state, double tolerance, double rounding) noexcept {
    return sweep(state, tolerance, rounding);
}

JointEnergy<float> joint_energy(const JointState<float>& state) noexcept { return energy(state); }

JointEnergy<double> joint_energy(const JointState<double>& state) noexcept { return energy(state); }

}  // namespace myoarray::MYOARRAY_TARGET
