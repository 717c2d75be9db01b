#include "myoarray/svd.hpp"

#include "kernels/svd.hpp"

namespace myoarray {
namespace {

/// The number of matrices that the factors hold, or zero if their sizes disagree.
template <class T>
std::size_t matrix_count(const SvdFactors<T>& f) noexcept {
    const std::size_t k = f.rows < f.columns ? f.rows : f.columns;
    const std::size_t values = f.s.size();
    const auto holds = [values](Span<T> factor, std::size_t length) {
        return factor.size() % length == 0 && factor.size() / length == values;
    };
    return k > 0 && values % k == 0 && holds(f.u, f.rows) && holds(f.vt, f.columns) ? values / k
                                                                                    : 0;
}

template <class T>
SvdJob<T> make_job(const SvdFactors<T>& f, Span<const T> a, Span<T> workspace,
                   unsigned max_sweeps) noexcept {
    const std::size_t count = matrix_count(f);
    return {a.size() == count * f.rows * f.columns ? count : 0,
            f.rows,
            f.columns,
            a.data(),
            f.u.data(),
            f.s.data(),
            f.vt.data(),
            workspace.data(),
            max_sweeps};
}

}  // namespace

template <class T>
SvdResult svd(const SvdFactors<T>& factors, typename SvdFactors<T>::Input a,
              typename SvdFactors<T>::Output workspace, unsigned max_sweeps) noexcept {
    const SvdJob<T> job = make_job(factors, a, workspace, max_sweeps);
    if (job.count != 1 || workspace.size() < svd_workspace_size(job.rows, job.columns)) {
        return {Status::bad_size};
    }
#if defined(MYOARRAY_HELIUM)
    return helium::jacobi_svd(job);
#else
    return scalar::jacobi_svd(job);
#endif
}

template <class T>
SvdResult svd_stack(const SvdFactors<T>& factors, typename SvdFactors<T>::Input a,
                    typename SvdFactors<T>::Output workspace, unsigned max_sweeps) noexcept {
    const SvdJob<T> job = make_job(factors, a, workspace, max_sweeps);
    if (job.count == 0 || workspace.size() < svd_stack_workspace_size(job.rows, job.columns)) {
        return {Status::bad_size};
    }
    return MYOARRAY_DISPATCH(jacobi_svd(job));
}

template <class T>
TruncatedSolution solve_truncated(const SvdFactors<T>& factors, typename SvdFactors<T>::Input b,
                                  typename SvdFactors<T>::Value tolerance,
                                  typename SvdFactors<T>::Output x) noexcept {
    if (matrix_count(factors) != 1 || b.size() != factors.rows || x.size() != factors.columns) {
        return {Status::bad_size};
    }
    if (!(tolerance >= 0 && tolerance <= 1)) {
        return {Status::bad_argument};
    }
    T poison = factors.s[0] * 0;
    for (const T value : b) {
        poison += value * 0;
    }
    for (T& value : x) {
        value = poison;
    }
    const std::size_t k = factors.s.size();
    std::size_t rank = 0;
    for (; rank < k && factors.s[rank] > tolerance * factors.s[0]; ++rank) {
        T along = 0;
        for (std::size_t i = 0; i < b.size(); ++i) {
            along += factors.u[i * k + rank] * b[i];
        }
        along /= factors.s[rank];
        for (std::size_t i = 0; i < x.size(); ++i) {
            x[i] += along * factors.vt[rank * x.size() + i];
        }
    }
    return {poison == 0 ? Status::ok : Status::not_finite, rank};
}

#define MYOARRAY_INSTANTIATE(T)                                                                 \
    template SvdResult svd<T>(const SvdFactors<T>&, Span<const T>, Span<T>, unsigned) noexcept; \
    template SvdResult svd_stack<T>(const SvdFactors<T>&, Span<const T>, Span<T>,               \
                                    unsigned) noexcept;                                         \
    template TruncatedSolution solve_truncated<T>(const SvdFactors<T>&, Span<const T>, T,       \
                                                  Span<T>) noexcept;
MYOARRAY_INSTANTIATE(float)
MYOARRAY_INSTANTIATE(double)

}  // namespace myoarray
