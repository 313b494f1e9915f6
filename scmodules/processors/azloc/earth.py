"""The earth model that scazloc's settings describe."""

from collections.abc import Sequence
from functools import lru_cache

from scmodules.methods.location.earth.layers import IASP91, Layer
from scmodules.methods.location.earth.velocity import VelocityModel
from scmodules.methods.location.readings import EarthModel
from scmodules.settings.azloc import AzLocModule

_velocity_model = lru_cache(maxsize=4)(VelocityModel)


def earth_of(settings: AzLocModule, vp_vs: float | None = None) -> EarthModel:
    """Return the model with its errors. With `vp_vs`, the S velocities are the P velocities over it."""
    layers = tuple(Layer(top_km, vp, vp / vp_vs if vp_vs else vs) for top_km, vp, vs in layers_of(settings))
    return EarthModel(
        _velocity_model(layers, settings.deepest_km),
        settings.model_error,
        settings.site_error_s,
        settings.depth_km,
        settings.depth_sigma_km,
        settings.deepest_km,
    )


def layers_of(settings: AzLocModule) -> Sequence[Layer]:
    if settings.velocity_model == "halfspace":
        vp_km_s, vp_vs = settings.half_space
        return [Layer(0.0, vp_km_s, vp_km_s / vp_vs)]
    return IASP91 if settings.velocity_model == "iasp91" else [Layer(*each) for each in settings.layer_table]
