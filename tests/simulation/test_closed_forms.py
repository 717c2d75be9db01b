"""The simulator's physics against answers worked out in other ways."""

import numpy as np
import pytest
from scipy import special

import myoarray as ma
from myoarray._simulation import conductors, fibres
from myoarray._simulation.conductors import Cylinder, Plane, Territory

ACROSS, ALONG = conductors.MUSCLE_ACROSS_S_M, conductors.MUSCLE_ALONG_S_M
ELECTRODES = np.array([[12.0, 0.0], [30.0, 6.0], [-20.0, -15.0], [70.0, 2.0]])


def error(actual, expected):
    return np.linalg.norm(actual - expected) / np.linalg.norm(expected)


def half_space(along, across, depth):
    """A unit point current under an insulated surface."""
    return 1 / (2 * np.pi * ACROSS * np.sqrt(ALONG / ACROSS * (across**2 + depth**2) + along**2))


def dipole(monopole, along):
    return (monopole(along + 1e-3) - monopole(along - 1e-3)) / 2e-3


def one_fibre(grid, **settings):
    defaults = {"fibres": 1, "depth_mm": 3, "lateral_mm": 0, "scatter_mm": 0, "duration_s": 0.1}
    return ma.simulate(grid, units=1, **defaults | settings).units[0].muap_uv.astype(float)


@pytest.mark.parametrize("depth_mm", [0.6, 2, 15])
def test_a_bare_muscle_is_the_anisotropic_half_space(depth_mm):
    along = np.linspace(-80, 80, 321)
    field = Plane(ELECTRODES, fat_mm=0, skin_mm=0).lead_field(Territory(depth_mm, 1, 0, 2), along)
    z, x = ELECTRODES.T[:, :, None]
    assert error(field, dipole(lambda s: half_space(z - 2 - s, x - 1, depth_mm), along)) < 1e-3


@pytest.mark.parametrize(("layer", "conductivity"), [("fat_mm", 0.05), ("skin_mm", 1.0)])
def test_a_layer_gives_the_series_of_images(monkeypatch, layer, conductivity):
    monkeypatch.setattr(conductors, "_STRETCH", 1.0)  # images exist only for isotropic tissue
    along = np.linspace(-60, 60, 121)
    plane = Plane(ELECTRODES, **{"fat_mm": 0, "skin_mm": 0, layer: 2.5})
    z, x = ELECTRODES.T[:, :, None]
    echo = (conductivity - ACROSS) / (conductivity + ACROSS)

    def images(s):
        distances = (np.sqrt((z - s) ** 2 + x**2 + (3 + (2 * n + 1) * 2.5) ** 2) for n in range(80))
        return sum(echo**n / r for n, r in enumerate(distances)) / (np.pi * (conductivity + ACROSS))

    assert error(plane.lead_field(Territory(3, 0, 0, 0), along), dipole(images, along)) < 1e-3


def test_a_unit_is_the_sum_of_its_finite_fibres():
    """Against 400 separate line sources, each with its own place, end plate and ends."""
    count, radius, depth, scatter = 400, 2.0, 4.0, 6.0
    bundle = fibres.Bundle(Territory(depth, 0, radius, 0), count, (35, 45), scatter)
    actual = fibres.surface_potential(Plane(ELECTRODES, fat_mm=0, skin_mm=0), bundle, 50)[:320:4]

    index = np.arange(count) + 0.5
    place = radius * np.sqrt(index / count) * np.exp(2j * np.pi * index * (5**0.5 - 1) / 2)
    shifts = scatter * (np.outer(index, np.sqrt([2, 3, 7])) % 1 - 0.5)
    travelled = np.arange(len(actual))[:, None] * 4 * fibres.STEP_MM
    expected = 0
    for at, (plate, back, forth) in zip(place, shifts, strict=True):
        nodes = np.linspace(back - 35, forth + 45, 400)
        inside = fibres.intracellular_mv(travelled - np.abs(nodes - plate))
        axial = fibres.CORE_MS_MM * np.diff(inside) / np.diff(nodes)
        membrane = np.diff(axial, prepend=0, append=0)  # sealed ends
        z, x = ELECTRODES.T
        expected += 1000 * membrane @ half_space(z - nodes[:, None], x - at.real, depth + at.imag)
    assert max(map(error, actual.T, expected.T)) < 0.02


def test_the_cylinder_is_the_bessel_solution():
    probe, muscle, fibre = 7.0, 8.5, 11.0
    k, n = np.array([0.02, 0.3, 1.0, 2.5]), np.array([1.0, 2.0, 5.0, 12.0])
    cylinder = Cylinder(np.zeros(1), np.zeros(1), radius_mm=probe, mucosa_mm=muscle - probe)
    actual = cylinder.transfer(np.array([fibre]), k, n)[0]
    for (i, j), value in np.ndenumerate(actual):
        order, outer = n[j], n[j] * np.sqrt(ALONG / ACROSS)
        a, b, mucosa = k[i] * probe, k[i] * muscle, conductors.MUCOSA_S_M
        conditions = [
            [-mucosa * a * special.ivp(order, a), -mucosa * a * special.kvp(order, a), 0],
            [special.iv(order, b), special.kv(order, b), -special.kv(outer, b)],
            [
                mucosa * special.ivp(order, b),
                mucosa * special.kvp(order, b),
                -ACROSS * special.kvp(outer, b),
            ],
        ]
        expected = np.linalg.solve(conditions, [1, 0, 0])[2] * special.kv(outer, k[i] * fibre)
        assert value == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("radius_mm", [0, 1.5])
def test_a_very_wide_cylinder_is_a_plane(radius_mm):
    along, territory = np.linspace(-40, 60, 101), Territory(3, 1, radius_mm, 2)
    cylinder = Cylinder(*ELECTRODES[:2].T, radius_mm=1500, mucosa_mm=0)
    plane = Plane(ELECTRODES[:2], fat_mm=0, skin_mm=0)
    assert error(cylinder.lead_field(territory, along), plane.lead_field(territory, along)) < 0.02


def test_the_potential_has_zero_mean_in_space_and_in_time():
    def spatial_mean(x):
        return np.linalg.norm(x.mean(axis=0)) / np.sqrt(np.mean(np.sum(x**2, axis=1)))

    ring = one_fibre(ma.Grid.circular(64, diameter_mm=14))
    line = one_fibre(ma.Grid.linear(400, ied_mm=2), innervation_zone_mm=400, fibre_length_mm=100)
    assert spatial_mean(ring) < 1e-4
    assert spatial_mean(line) < 3e-3
    assert spatial_mean(line[205:220]) > 0.3
    assert np.abs(line[210].sum()) < 2e-3 * np.abs(line[210]).sum()


def delay_s(x, fs_hz=20_000):
    first, second = x[:2]
    r = np.correlate(second, first, "full")
    top = r.argmax()
    fraction = (r[top - 1] - r[top + 1]) / (r[top - 1] - 2 * r[top] + r[top + 1]) / 2
    return (top + fraction - len(first) + 1) / fs_hz


@pytest.mark.parametrize(
    ("cv_m_s", "zone_mm", "angle_deg"), [(3, -90, 0), (5.5, -90, 0), (4, 95, 0), (4, -90, 30)]
)
def test_the_delay_is_the_distance_along_the_fibres_over_the_velocity(cv_m_s, zone_mm, angle_deg):
    x = one_fibre(
        ma.Grid.linear(2, ied_mm=5),  # the fibre passes midway between the two
        fs_hz=20_000,
        cv_m_s=cv_m_s,
        innervation_zone_mm=zone_mm,
        fibre_angle_deg=angle_deg,
        fibre_length_mm=400,
        fat_mm=1,
    )
    expected = -np.sign(zone_mm) * 0.005 * np.cos(np.radians(angle_deg)) / cv_m_s
    assert delay_s(x) == pytest.approx(expected, rel=0.005)


def test_round_a_probe_the_delay_is_the_arc_of_the_fibre_over_the_velocity():
    x = one_fibre(ma.Grid.circular(32, diameter_mm=30), fs_hz=20_000, innervation_zone_mm=0)
    arc_mm = 2 * np.pi * (15 + 1 + 3) / 32
    assert delay_s(np.diff(x[6:], 2, axis=0)) == pytest.approx(arc_mm / 4000, rel=0.01)


def test_the_potential_is_symmetric_about_the_zone():
    x = one_fibre(ma.Grid.linear(9, ied_mm=5), innervation_zone_mm=20)
    assert error(x, x[::-1]) < 1e-4
    assert x[6].min() < -abs(x[6].max())  # the main phase is negative
