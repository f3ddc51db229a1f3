"""SFEPRAPY's rows, and what each becomes."""

from typing import NamedTuple


class Meaning(NamedTuple):
    """A row in `unit` becomes the entry `name`, as value × `scale` + `offset`."""

    name: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0


FIRES = ("en", "travelling", "din", "en+travelling", "din+travelling")

_LENGTHS = {"window_height": Meaning("window_height", "m"), "beam_position_horizontal": Meaning("beam_distance", "m")}
_FLOOR = {
    "room_floor_area": Meaning("floor_area", "m²"),
    "room_breadth_depth_ratio": Meaning("aspect_ratio"),
    "window_floor_ratio": Meaning("window_area_ratio"),
}
BY_RATIOS = "sfeprapy-mcs2-ratios"
PLANS = {
    "sfeprapy-mcs0": {
        "room_depth": Meaning("depth", "m"),
        "room_breadth": Meaning("breadth", "m"),
        "window_width": Meaning("window_width", "m"),
        **_LENGTHS,
    },
    "sfeprapy-mcs2": _FLOOR | _LENGTHS,
    BY_RATIOS: {
        **_FLOOR,
        "window_height_room_height_ratio": Meaning("window_height_ratio"),
        "beam_position_horizontal_ratio": Meaning("beam_position"),
    },
}

REQUIRED = {
    "room_height": Meaning("height", "m"),
    "window_open_fraction": Meaning("window_fallout"),
    "room_wall_thermal_inertia": Meaning("thermal_inertia", "J/(m² s^½ K)"),
    "fire_load_density": Meaning("fled", "MJ/m²"),
    "fire_combustion_efficiency": Meaning("combustion_efficiency"),
    "fire_hrr_density": Meaning("hrr_density", "MW/m²"),
    "fire_spread_speed": Meaning("spread_speed", "m/s"),
    "fire_nft_limit": Meaning("near_field_temperature", "K", offset=-273.15),
    "beam_position_vertical": Meaning("beam_height", "m"),
    "beam_cross_section_area": Meaning("steel_area", "m²"),
    "protection_protected_perimeter": Meaning("protected_perimeter", "m"),
    "protection_k": Meaning("protection_conductivity", "W/(m K)"),
    "protection_rho": Meaning("protection_density", "kg/m³"),
    "protection_c": Meaning("protection_specific_heat", "J/(kg K)"),
    "solver_temperature_goal": Meaning("critical_temperature", "K", offset=-273.15),
}

OPTIONAL = {
    "fire_tlim": Meaning("limit_time", "h", scale=60),
    "fire_t_alpha": Meaning("growth_time", "s"),
    "fire_gamma_fi_q": Meaning("power_factor"),
    "beam_rho": Meaning("steel_density", "kg/m³"),
    "phi_teq": Meaning("model_factor"),
    "window_open_fraction_permanent": Meaning("permanent_opening"),
    "timber_exposed_area": Meaning("timber_area", "m²"),
}

TIMBER = {
    "timber_charring_rate": Meaning("charring_rate", "mm/min"),
    "timber_density": Meaning("timber_density", "kg/m³"),
    "timber_hc": Meaning("timber_heat", "MJ/kg"),
}

WEIGHTS = {
    **{name: Meaning(name) for name in ("p1", "p2", "p3", "p4")},
    "representative_floor_area": Meaning("representative_floor_area", "m²"),
}
"""Their product is a case's yearly probability of a severe fire."""

SETTINGS = ("case_name", "n_simulations", "fire_mode")
SYNONYMS = {"general_room_floor_area": "representative_floor_area", "window_area_floor_ratio": "window_floor_ratio"}

NUMERICAL = (
    "fire_time_step",
    "fire_time_duration",
    "solver_max_iter",
    "solver_thickness_lbound",
    "solver_thickness_ubound",
    "solver_tol",
    "timber_solver_ilim",
    "timber_solver_tol",
)
"""Settings of SFEPRAPY's own solvers, which have no counterpart here."""

MEANINGS = {row: x for rows in (*PLANS.values(), REQUIRED, OPTIONAL, TIMBER, WEIGHTS) for row, x in rows.items()}
KNOWN = (*MEANINGS, *SETTINGS, *NUMERICAL)
