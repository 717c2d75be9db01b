#include "myoarray/monopolar.hpp"

#include "kernels/monopolar.hpp"

namespace myoarray {

Status monopolar_from_differential(Rows<const float> differential, bool closed,
                                   Rows<float> monopolar) noexcept {
    if (monopolar.count < 2 || differential.count != monopolar.count - (closed ? 0 : 1) ||
        differential.length != monopolar.length || monopolar.stride < monopolar.length) {
        return Status::bad_size;
    }
    MYOARRAY_DISPATCH(integrate_differences(differential.data, differential.stride, closed,
                                            monopolar.data, monopolar.stride, monopolar.count,
                                            monopolar.length));
    return Status::ok;
}

}  // namespace myoarray
