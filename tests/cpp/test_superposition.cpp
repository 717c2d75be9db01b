#include <algorithm>
#include <cstdint>
#include <vector>

#include "check.hpp"
#include "myoarray/superposition.hpp"

using namespace myoarray;

TEST(superposition_finds_lone_potentials_and_drops_a_false_one) {
    // One unit, whose waveform is the single sample 10.
    const std::vector<float> overlaps{0, 0, 100, 0, 0};
    const std::vector<float> penalties{9};
    std::vector<float> scores(60);
    std::vector<std::uint8_t> phases(60);
    scores[10] = scores[40] = 100;
    scores[25] = -100;
    phases[25] = Superposition::centre_phase;
    std::size_t changes = 0;
    CHECK(resolve_superposition({1, 2, 4, 2, overlaps, penalties, scores, phases}, changes) ==
          Status::ok);
    CHECK(changes == 3);
    CHECK(phases[10] != 0 && phases[40] != 0);
    CHECK(std::count(phases.begin(), phases.end(), 0) == 58);
}

TEST(superposition_leaves_the_ends_alone_whatever_the_scores) {
    const std::size_t samples = 90;
    const std::size_t reach = 3;
    for (unsigned seed = 0; seed < 60; ++seed) {
        const std::size_t units = 1 + seed % 19;
        const auto overlaps = check::noise(units * (2 * reach + 1) * units, seed);
        const auto penalties = check::noise(units, seed + 100);
        auto scores = check::noise(samples * units, seed + 200);
        scores[seed * units] = seed % 2 == 0 ? NAN : INFINITY;
        std::vector<std::uint8_t> phases(scores.size());
        for (std::size_t cell = seed % 7; cell < phases.size(); cell += 11) {
            phases[cell] = std::uint8_t(1 + cell % 64);
        }
        const auto before = phases;
        const Superposition model{units,    reach,     seed % 9, 1 + seed % 12,
                                  overlaps, penalties, scores,   phases};
        std::size_t changes = 0;
        CHECK(resolve_superposition(model, changes) == Status::ok);
        const auto edge = std::ptrdiff_t((reach + 1) * units);
        CHECK(std::equal(phases.begin(), phases.begin() + edge, before.begin()));
        CHECK(std::equal(phases.rbegin(), phases.rbegin() + edge, before.rbegin()));
    }
}
