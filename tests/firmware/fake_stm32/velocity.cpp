// Stands in for the velocity stream, which the tests under QEMU cover, so that no core is built.

#include "app/velocity.hpp"

Refusal velocity::check(const Setup& /*setup*/) noexcept { return Refusal::none; }
void velocity::start(const Setup& /*setup*/, float /*clock_fs_hz*/) noexcept {}
void velocity::correct_rate(float /*true_fs_hz*/) noexcept {}
std::size_t velocity::samples_to_end_of_epoch() noexcept { return 500; }
void velocity::push(myoarray::Rows<const float> /*block_uv*/) noexcept {}
