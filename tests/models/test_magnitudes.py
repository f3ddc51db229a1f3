"""The physics warns of a fixed number in the wrong unit, and leaves traced ones alone."""

import jax
import jax.numpy as jnp
import pytest

from fireuq import models

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROOM = models.Room(12.0, 9.0, 3.0, 14.0, 1.6, 1160.0)
MEMBER = models.ProtectedMember(116.0, 0.12, 300.0, 1200.0)
FIRE = models.Fire(jnp.array([0.0, 600, 1800, 5400]), jnp.array([20.0, 900, 900, 20]))
SECTION = models.Section.i_section(0.4, 0.18, 0.0086, 0.0135)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: models.protected_steel_peak(FIRE, MEMBER, 20.0), "thickness is in m, so 20 .* mm"),
        (lambda: models.fire_resistance(MEMBER, thickness=jnp.array(1.0), temperature=550), "thickness .* mm"),
        (lambda: models.conduct(FIRE, [models.Layer(models.MATERIALS["concrete"], 200)]), "Layer.thickness .* mm"),
        (lambda: models.en_fire(ROOM._replace(height=3000), 600), "Room.height .* mm"),
        (lambda: models.en_fire(ROOM, 600, 20), "limit_time .* min"),
        (lambda: models.travelling_fire(ROOM, 600, models.Spread(250, 0.01, 1050), 0.5, 2.5), "kW/m²"),
        (lambda: models.time_equivalence(FIRE, MEMBER, 823), "critical_temperature .* K"),
        (lambda: models.radiant_equivalence(FIRE._replace(time=FIRE.time / 60)), "ends at 90 s"),
        (lambda: models.Section.i_section(400, 180, 8.6, 13.5), "depth .* mm"),
        (lambda: models.tension_resistance(SECTION, 355e6, 500), "strength .* Pa"),
        (
            lambda: jax.vmap(lambda k: models.protected_steel(FIRE, MEMBER._replace(conductivity=k), 20))(jnp.ones(2)),
            "mm",
        ),
    ],
)
def test_a_plain_slip_warns(call, words):
    with pytest.raises(UserWarning, match=words):
        call()


def test_usual_and_traced_values_pass_and_add_nothing_to_the_program():
    assert 200 < models.protected_steel_peak(FIRE, MEMBER, 0.02) < 700

    def program(function):
        return str(jax.make_jaxpr(lambda thickness: function(FIRE, MEMBER, thickness))(20.0))

    assert program(models.protected_steel_peak) == program(models.protected_steel_peak.__wrapped__)


def test_a_linings_thickness_is_checked_on_the_way_to_a_parametric_room():
    layers = (models.Layer(models.Material(1.6, 2300, 1000), 10),)
    with pytest.warns(UserWarning, match="Is it in mm"):
        models.Enclosure(5, 4, 3, layers, layers, layers).thermal_inertia()
