// One-sided Jacobi (Hestenes 1958), with one matrix in each lane. The k long vectors of a matrix
// (its columns if it is tall, else its rows) are rotated in pairs until they are orthogonal. They
// become one factor; the same rotations turn the identity into the other.

#include "kernels/svd.hpp"

#include <cstdint>
#include <cstring>
#include <limits>

#include "simd/vec.hpp"

namespace myoarray::MYOARRAY_TARGET {
namespace {

/// A matrix is scaled so that its largest element is near `top`, and a vector shorter than
/// 1 / top then counts as zero. No square in between overflows or underflows.
template <class T>
struct Range;

template <>
struct Range<float> {
    using Bits = std::uint32_t;
    static constexpr Bits exponent = 0x7F800000U;
    static constexpr float top = 0x1p48F;
};

template <>
struct Range<double> {
    using Bits = std::uint64_t;
    static constexpr Bits exponent = 0x7FF0000000000000U;
    static constexpr double top = 0x1p170;
};

template <class T>
T power_of_two_below(T value) noexcept {
    typename Range<T>::Bits bits;
    std::memcpy(&bits, &value, sizeof bits);
    bits &= Range<T>::exponent;
    std::memcpy(&value, &bits, sizeof bits);
    return value;
}

/// Vectors within a row-major matrix: its rows or its columns.
template <class T>
struct Strided {
    T* data;
    std::size_t vector_step;
    std::size_t element_step;

    T& at(std::size_t vector, std::size_t element) const noexcept {
        return data[vector * vector_step + element * element_step];
    }
};

/// Makes vector `last` a unit vector orthogonal to the orthonormal ones before it.
template <class T>
void complete_basis(Strided<T> basis, std::size_t last, std::size_t length) noexcept {
    // The axis that the others cover least keeps at least 1 / length of its squared norm.
    std::size_t axis = 0;
    T least = 2;
    for (std::size_t i = 0; i < length; ++i) {
        T covered = 0;
        for (std::size_t j = 0; j < last; ++j) {
            covered += basis.at(j, i) * basis.at(j, i);
        }
        axis = covered < least ? i : axis;
        least = covered < least ? covered : least;
        basis.at(last, i) = 0;
    }
    basis.at(last, axis) = 1;
    for (std::size_t step = 0; step < 2 * last; ++step) {  // Gram-Schmidt, twice
        T overlap = 0;
        for (std::size_t i = 0; i < length; ++i) {
            overlap += basis.at(step % last, i) * basis.at(last, i);
        }
        for (std::size_t i = 0; i < length; ++i) {
            basis.at(last, i) -= overlap * basis.at(step % last, i);
        }
    }
    T square = 0;
    for (std::size_t i = 0; i < length; ++i) {
        square += basis.at(last, i) * basis.at(last, i);
    }
    T norm[Vec<T>::lanes];
    sqrt(Vec<T>::all(square)).store(norm);
    for (std::size_t i = 0; i < length; ++i) {
        basis.at(last, i) /= norm[0];
    }
}

/// Up to `lanes` matrices at a time. In the workspace each long vector is followed by its short
/// one.
template <class T, class V = Vec<T>>
class Jacobi {
    static constexpr std::size_t lanes = V::lanes;
    static constexpr T epsilon = std::numeric_limits<T>::epsilon();
    static constexpr T smallest = std::numeric_limits<T>::min();
    static constexpr T not_a_number = std::numeric_limits<T>::quiet_NaN();
    static constexpr T negligible = 1 / Range<T>::top;

public:
    explicit Jacobi(const SvdJob<T>& job) noexcept
        : job_(job),
          tall_(job.rows >= job.columns),
          k_(tall_ ? job.columns : job.rows),
          length_(tall_ ? job.rows : job.columns),
          vectors_(aligned(job.workspace)),
          norms_(vector(k_)),
          ranks_(norms_ + k_ * lanes) {}

    SvdResult run() noexcept {
        bool finite = true;
        bool converged = true;
        unsigned most_sweeps = 0;
        for (std::size_t first = 0; first < job_.count; first += lanes) {
            const std::size_t used = job_.count - first < lanes ? job_.count - first : lanes;
            load(first, used);
            unsigned sweeps = 0;
            bool rotated = true;
            for (; rotated && sweeps < job_.max_sweeps; ++sweeps) {
                rotated = sweep();
            }
            converged = converged && !rotated;
            most_sweeps = sweeps > most_sweeps ? sweeps : most_sweeps;
            normalise_and_rank();
            for (std::size_t lane = 0; lane < used; ++lane) {
                finite = store(first + lane, lane) && finite;
            }
        }
        const Status if_finite = converged ? Status::ok : Status::not_converged;
        return {finite ? if_finite : Status::not_finite, most_sweeps};
    }

private:
    static T* aligned(T* memory) noexcept {
        const std::size_t past = reinterpret_cast<std::uintptr_t>(memory) / sizeof(T) % lanes;
        return memory + (lanes - past) % lanes;
    }

    T* vector(std::size_t j) const noexcept { return vectors_ + j * (length_ + k_) * lanes; }
    V norm(std::size_t j) const noexcept { return V::load(norms_ + j * lanes); }

    static MYOARRAY_INLINE V dot(const T* x, const T* y, std::size_t count) noexcept {
        V total = V::zero();
        for (std::size_t i = 0; i < count * lanes; i += lanes) {
            total = mul_add(V::load(x + i), V::load(y + i), total);
        }
        return total;
    }

    /// Interleaves and scales the matrices. One that is not finite becomes zero, with a NaN scale.
    void load(std::size_t first, std::size_t used) noexcept {
        const std::size_t columns = job_.columns;
        const Strided<const T> a{job_.a + first * k_ * length_, tall_ ? 1 : columns,
                                 tall_ ? columns : 1};
        V largest = V::all(smallest);
        V poison = V::zero();
        for (std::size_t j = 0; j < k_; ++j) {
            T* const to = vector(j);
            for (std::size_t i = 0; i < length_ + k_; ++i) {
                V::all(i == length_ + j ? T(1) : T(0)).store(to + i * lanes);
            }
            for (std::size_t lane = 0; lane < used; ++lane) {
                for (std::size_t i = 0; i < length_; ++i) {
                    to[i * lanes + lane] = (&a.at(j, i))[lane * k_ * length_];
                }
            }
            for (std::size_t i = 0; i < length_; ++i) {
                largest = max(abs(V::load(to + i * lanes)), largest);
                poison = mul_add(V::load(to + i * lanes), V::zero(), poison);
            }
        }
        min(largest, V::all(1 / smallest)).store(scales_);
        for (T& scale : scales_) {
            scale = power_of_two_below(scale);
        }
        const V inverse = V::all(1) / V::load(scales_);
        (V::load(scales_) + poison).store(scales_);
        for (std::size_t j = 0; j < k_; ++j) {
            for (T* x = vector(j); x != vector(j) + length_ * lanes; x += lanes) {
                const V scaled = V::load(x) * inverse * V::all(Range<T>::top);
                V::select(poison < V::all(1), scaled, V::zero()).store(x);
            }
            sqrt(dot(vector(j), vector(j), length_)).store(norms_ + j * lanes);
        }
    }

    struct Rotation {
        std::size_t p, q;
        V cosine, sine;
    };

    /// Visits every pair once, and tells whether any had to be rotated. Pairs with the same p + q
    /// are disjoint, so their square roots and divisions can overlap in the processor.
    bool sweep() noexcept {
        constexpr std::size_t group = 8;
        const V tolerance = sqrt(V::all(static_cast<T>(length_))) * V::all(epsilon);
        bool rotated = false;
        for (std::size_t diagonal = 1; diagonal + 2 < 2 * k_; ++diagonal) {
            std::size_t p = diagonal < k_ ? 0 : diagonal + 1 - k_;
            while (2 * p < diagonal) {
                Rotation rotations[group];
                std::size_t count = 0;
                for (; 2 * p < diagonal && count < group; ++p) {
                    count += plan(p, diagonal - p, tolerance, rotations[count]) ? 1U : 0U;
                }
                for (std::size_t r = 0; r < count; ++r) {
                    apply(rotations[r]);
                    rotated = true;
                }
            }
        }
        return rotated;
    }

    /// The rotation that makes p and q orthogonal and leaves the longer at p, which saves sweeps
    /// (de Rijk 1989). It is exactly the identity in lanes that need none; false if no lane does.
    MYOARRAY_INLINE bool plan(std::size_t p, std::size_t q, V tolerance,
                              Rotation& rotation) const noexcept {
        const V one = V::all(1);
        const V a = norm(p);
        const V b = norm(q);
        const V overlap = dot(vector(p), vector(q), length_);
        const V size = V::select(min(a, b) > V::all(negligible), abs(overlap), V::zero());
        const auto needed = size > tolerance * a * b;
        if (!V::any(needed)) {
            return false;
        }
        const V cotangent =
            abs(a - b) * (a + b) / V::select(needed, size + size, one + a * a + b * b);
        const V limited = min(cotangent, V::all(1 / epsilon));
        const V tangent = one / (cotangent + max(sqrt(mul_add(limited, limited, one)), cotangent));
        const V large = one / sqrt(mul_add(tangent, tangent, one));
        const V small = large * tangent;
        const V sine = V::select(b > a, large, small);
        rotation = {p, q, V::select(needed, V::select(b > a, small, large), one),
                    V::select(needed, V::select(overlap < V::zero(), -sine, sine), V::zero())};
        return true;
    }

    MYOARRAY_INLINE void apply(const Rotation& rotation) const noexcept {
        T* const x = vector(rotation.p);
        T* const y = vector(rotation.q);
        T* const x_norm = norms_ + rotation.p * lanes;
        T* const y_norm = norms_ + rotation.q * lanes;
        const V cosine = rotation.cosine;
        const V sine = rotation.sine;
        const std::size_t long_end = length_ * lanes;
        const std::size_t end = long_end + k_ * lanes;
        V new_x;
        V new_y;
        const auto rotate = [&](std::size_t i) {
            const V old_x = V::load(x + i);
            const V old_y = V::load(y + i);
            new_x = mul_add(sine, old_y, cosine * old_x);
            new_y = neg_mul_add(sine, old_x, cosine * old_y);
            new_x.store(x + i);
            new_y.store(y + i);
        };
        // The norms are summed afresh: the usual update by formula cancels at low rank.
        V x_square = V::zero();
        V y_square = V::zero();
        for (std::size_t i = 0; i < long_end; i += lanes) {
            rotate(i);
            x_square = mul_add(new_x, new_x, x_square);
            y_square = mul_add(new_y, new_y, y_square);
        }
        sqrt(x_square).store(x_norm);
        sqrt(y_square).store(y_norm);
        for (std::size_t i = long_end; i < end; i += lanes) {
            rotate(i);
        }
    }

    /// Leaves unit vectors (but for negligible ones), scaled singular values and their order.
    void normalise_and_rank() const noexcept {
        const V one = V::all(1);
        for (std::size_t j = 0; j < k_; ++j) {
            // Rounding stretches a long vector and its short one alike, so their ratio is exact.
            T* const short_part = vector(j) + length_ * lanes;
            const V short_scale = one / sqrt(dot(short_part, short_part, k_));
            const V value = norm(j) * short_scale;
            const V long_scale = one / max(norm(j), V::all(negligible));
            for (std::size_t i = 0; i < length_ + k_; ++i) {
                T* const x = vector(j) + i * lanes;
                (V::load(x) * (i < length_ ? long_scale : short_scale)).store(x);
            }
            value.store(norms_ + j * lanes);
        }
        for (std::size_t j = 0; j < k_; ++j) {
            V rank = V::zero();
            for (std::size_t i = 0; i < k_; ++i) {
                rank = rank + (i < j ? V::select(norm(i) < norm(j), V::zero(), one)
                                     : V::select(norm(i) > norm(j), one, V::zero()));
            }
            rank.store(ranks_ + j * lanes);
        }
    }

    /// Writes the factors of one matrix, and tells whether it was finite.
    bool store(std::size_t matrix, std::size_t lane) const noexcept {
        const Strided<T> u{job_.u + matrix * job_.rows * k_, 1, k_};
        const Strided<T> vt{job_.vt + matrix * k_ * job_.columns, job_.columns, 1};
        const Strided<T> long_factor = tall_ ? u : vt;
        const Strided<T> short_factor = tall_ ? vt : u;
        const bool finite = scales_[lane] > 0;
        const T gain = finite ? T(1) : not_a_number;
        std::size_t kept = 0;
        for (std::size_t j = 0; j < k_; ++j) {
            const auto rank = static_cast<std::size_t>(static_cast<int>(ranks_[j * lanes + lane]));
            const T value = norms_[j * lanes + lane];
            const T* const from = vector(j) + lane;
            job_.s[matrix * k_ + rank] = value * negligible * scales_[lane];
            kept += value > 2 * negligible ? 1U : 0U;
            for (std::size_t i = 0; i < length_; ++i) {
                long_factor.at(rank, i) = gain * from[i * lanes];
            }
            for (std::size_t i = 0; i < k_; ++i) {
                short_factor.at(rank, i) = gain * from[(length_ + i) * lanes];
            }
        }
        for (std::size_t j = kept; finite && j < k_; ++j) {
            complete_basis(long_factor, j, length_);
        }
        return finite;
    }

    const SvdJob<T> job_;
    const bool tall_;
    const std::size_t k_;
    const std::size_t length_;
    T* const vectors_;
    T* const norms_;
    T* const ranks_;
    T scales_[lanes] = {};
};

}  // namespace

SvdResult jacobi_svd(const SvdJob<float>& job) noexcept {
#if defined(MYOARRAY_HELIUM)
    if (job.count == 1) {  // `svd` has memory for one lane, and here no scalar back end to turn to
        return Jacobi<float, Vec<float, OneLane<float>>>(job).run();
    }
#endif
    return Jacobi<float>(job).run();
}
SvdResult jacobi_svd(const SvdJob<double>& job) noexcept { return Jacobi<double>(job).run(); }

}  // namespace myoarray::MYOARRAY_TARGET
